import { Unsupported } from "#core/errors"
import { type CastTarget, call, castAs, collate, convertUsing } from "#core/expr/call"
import type { Environment } from "#core/expr/environment"
import type { Expr } from "#core/expr/expr"
import { integerLiteral, literalOf } from "#core/expr/literals"
import type {
  AggregateFunction,
  ColumnName,
  DataType,
  Expression,
  FunctionCall,
  Operator,
  WindowFunction,
} from "../syntax/ast.js"
import { withinOperations } from "../syntax/limits.js"
import { invalid, type SessionFacts } from "./context.js"
import { bindLiteral } from "./literals.js"
import { combine, compare, isComparison, isRow, type Operand, scalar } from "./rows.js"

export type SubquerySyntax = Extract<Expression, { kind: "subquery" | "exists" | "quantified" }>

/** The place of an expression, which decides what its names mean and what it may hold. */
export interface Clause {
  /** For messages, such as "the WHERE clause". */
  readonly name: string
  readonly environment: Environment | undefined
  readonly facts?: SessionFacts
  readonly parameters?: ReadonlyArray<unknown>
  column(name: ColumnName): Expr
  readonly aggregate?: ((node: AggregateFunction) => Expr | undefined) | undefined
  readonly window?: ((node: WindowFunction) => Expr) | undefined
  readonly subquery?: ((node: SubquerySyntax, clause: Clause) => Operand) | undefined
  /** Takes over the calls and predicates that depend on grouping. */
  readonly intercept?: ((node: Expression) => Expr | undefined) | undefined
}

const OPERATORS: Readonly<Partial<Record<Operator, string>>> = {
  "+": "plus",
  "-": "minus",
  "*": "mul",
  "/": "div",
  "%": "mod",
  DIV: "intdiv",
  "^": "bitxor",
  "&": "bitand",
  "|": "bitor",
  "<<": "leftshift",
  ">>": "rightshift",
  "~": "bitneg",
  "!": "not",
  negate: "neg",
  NOT: "not",
  AND: "and",
  OR: "or",
  XOR: "xor",
}

export function bindExpression(node: Expression, clause: Clause): Expr {
  return scalar(bindOperand(node, clause))
}

export function bindAll(nodes: ReadonlyArray<Expression>, clause: Clause): Array<Expr> {
  return nodes.map((node) => bindExpression(node, clause))
}

function notHere(what: string, clause: Clause): never {
  throw invalid(`${what} is not allowed in ${clause.name}`)
}

export function bindOperand(node: Expression, clause: Clause): Operand {
  const operand = bindNode(node, clause)
  return isRow(operand) ? operand : withinOperations(operand)
}

function bindNode(node: Expression, clause: Clause): Operand {
  const { environment } = clause
  switch (node.kind) {
    case "column":
      return clause.column(node)
    case "parameter":
      if (node.index >= (clause.parameters?.length ?? 0)) notHere("A parameter", clause)
      return literalOf(clause.parameters![node.index], environment)
    case "variable":
      return clause.facts?.variable(node.name, node.system) ?? notHere("A variable", clause)
    case "default":
      throw new Unsupported({ construct: "DEFAULT inside an expression" })
    case "parentheses":
      return bindOperand(node.args[0]!, clause)
    case "row":
      return node.args.map((item) => bindOperand(item, clause))
    case "operator": {
      const { operator, args } = node
      if (operator === "positive") return bindExpression(args[0]!, clause)
      if (!isComparison(operator)) return call(OPERATORS[operator]!, bindAll(args, clause), environment)
      return compare(operator, bindOperand(args[0]!, clause), bindOperand(args[1]!, clause), environment)
    }
    case "predicate": {
      const holds = clause.intercept?.(node) ?? bindPredicate(node, clause)
      return node.negated ? call("not", [holds], environment) : holds
    }
    case "case":
      return bindCase(node.args, node.hasOperand, clause)
    case "cast":
      if (node.array) throw new Unsupported({ construct: "CAST to an ARRAY" })
      return castAs(bindExpression(node.args[0]!, clause), castTarget(node.type), environment)
    case "convert":
      return convertUsing(bindExpression(node.args[0]!, clause), node.charset, environment)
    case "collate":
      return collate(bindExpression(node.args[0]!, clause), node.collation)
    case "function":
      return bindFunction(node, clause)
    case "aggregate":
      return clause.aggregate?.(node) ?? notHere(`The aggregate ${node.name.toUpperCase()}`, clause)
    case "window":
      return clause.window?.(node) ?? notHere(`The window function ${node.name.toUpperCase()}`, clause)
    case "subquery":
    case "exists":
    case "quantified":
      if (clause.subquery === undefined) throw new Unsupported({ construct: `a subquery in ${clause.name}` })
      return clause.subquery(node, clause)
    default:
      return bindLiteral(node, environment)
  }
}

function bindPredicate(node: Extract<Expression, { kind: "predicate" }>, clause: Clause): Expr {
  const { environment } = clause
  const operands = node.args.map((arg) => bindOperand(arg, clause))
  const subject = operands[0]!
  if (node.predicate === "IN" && isRow(subject)) {
    const matches = operands.slice(1).map((item) => compare("=", subject, item, environment))
    return combine("or", matches, environment)
  }
  const args = operands.map(scalar)
  if (node.escape !== undefined) args.push(escapeCode(node.escape))
  return call(node.predicate.replace(" ", "").toLowerCase(), args, environment)
}

function escapeCode(character: string): Expr {
  if (Buffer.byteLength(character) > 1) throw invalid("Incorrect arguments to ESCAPE")
  // TiDB takes an empty escape as the usual one.
  return integerLiteral(BigInt((character || "\\").charCodeAt(0)))
}

function bindCase(nodes: ReadonlyArray<Expression>, hasOperand: boolean, clause: Clause): Expr {
  const args = bindAll(nodes, clause)
  if (!hasOperand) return call("case", args, clause.environment)
  const [operand, ...branches] = args
  const isWhen = (index: number) => index % 2 === 0 && index < branches.length - 1
  const compared = branches.map((arg, index) => (isWhen(index) ? compare("=", operand!, arg, clause.environment) : arg))
  return call("case", compared, clause.environment)
}

function castTarget({ name, length, scale, unsigned, charset, binary }: DataType): CastTarget {
  if (name === "bigint") return { to: unsigned ? "unsigned" : "signed" }
  if (binary) throw new Unsupported({ construct: "CAST to CHAR BINARY", advice: "Cast to BINARY, or add COLLATE" })
  const size = name === "datetime" || name === "time" ? { scale: length } : { length, scale }
  return { to: name as CastTarget["to"], ...size, charset }
}

function bindFunction(node: FunctionCall, clause: Clause): Expr {
  const { name, args } = node
  const known = clause.intercept?.(node) ?? (args.length === 0 ? clause.facts?.information(name) : undefined)
  if (known !== undefined) return known
  if (name === "grouping") throw invalid("GROUPING needs GROUP BY ... WITH ROLLUP")
  if (name === "any_value" && args.length === 1) return bindExpression(args[0]!, clause)
  if (name !== "char_func") return call(name, bindAll(args, clause), clause.environment)
  const bytes = call("char", bindAll(args.slice(0, -1), clause), clause.environment)
  const charset = args.at(-1)
  return charset?.kind === "keyword" ? convertUsing(bytes, charset.word, clause.environment) : bytes
}
