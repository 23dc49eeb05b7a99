// Compares the built package's public API with the listings in api/, and wants a doc comment on every export.
// Members marked @internal are left out. With --update, it rewrites the listings.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { basename, resolve } from "node:path"
import { fileURLToPath } from "node:url"
// TypeScript 7 has no compiler API for JavaScript yet, and this package carries the last one that has.
import { Project, ts } from "ts-morph"

process.chdir(fileURLToPath(new URL("..", import.meta.url)))
const entries = Object.values(JSON.parse(readFileSync("package.json", "utf8")).exports).flatMap(({ types }) =>
  types ? resolve(types) : [],
)
const project = new Project({
  compilerOptions: { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.NodeNext, strict: true, types: ["node"] },
})
project.addSourceFilesAtPaths(entries)
const program = project.getProgram().compilerObject
const checker = program.getTypeChecker()
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed })

const targetOf = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
const exportsOf = (module) => checker.getExportsOfModule(module).sort((a, b) => (a.name < b.name ? -1 : 1))

/** The package's own declarations, without the protobuf messages, which are upstream's. */
const isOurs = (node) => {
  const { fileName } = node.getSourceFile()
  return fileName.startsWith(resolve("dist")) && !fileName.includes("/generated/")
}

const declarationsOf = (symbol) => (symbol.declarations ?? []).filter((node) => isOurs(node) && !ts.isSourceFile(node))

const isInternal = (node) => ts.getJSDocTags(node).some(({ tagName }) => tagName.text === "internal")

const withoutInternals = (context) =>
  function visit(node) {
    return isInternal(node) ? undefined : ts.visitEachChild(node, visit, context)
  }

function textOf(declaration) {
  const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration
  return printer
    .printNode(ts.EmitHint.Unspecified, ts.transform(node, [withoutInternals]).transformed[0], node.getSourceFile())
    .replace(/^(export )?(declare )?/, "")
    .replace(/import\("[^"]*"\)\./g, "")
    .replace(/^ +(#private|private .*);\n/gm, "")
}

function nameMentionedBy(node) {
  if (ts.isTypeQueryNode(node)) return node.exprName
  if (ts.isTypeReferenceNode(node)) return node.typeName
  if (ts.isImportTypeNode(node)) return node.qualifier
  return ts.isExpressionWithTypeArguments(node) ? node.expression : undefined
}

const modules = entries.map((path) => checker.getSymbolAtLocation(program.getSourceFile(path)))
const exported = new Set(modules.flatMap((module) => exportsOf(module).map(targetOf)))
const shown = new Set()

/** A class that is not exported is only a name to users, and the base of an error says nothing but its tag. */
const hasShape = (node) => !ts.isClassDeclaration(node) && !node.getText().includes("YieldableError")

/** A declaration, and those that it takes its shape from although no entry exports them. */
function withParts(declaration) {
  if (shown.has(declaration)) return []
  shown.add(declaration)
  const found = [declaration]
  const visit = (node) => {
    if (isInternal(node)) return
    const name = nameMentionedBy(node)
    const mentioned = name && checker.getSymbolAtLocation(name)
    const symbol = mentioned && targetOf(mentioned)
    if (symbol && !exported.has(symbol) && !(symbol.flags & ts.SymbolFlags.TypeParameter)) {
      found.push(...declarationsOf(symbol).filter(hasShape).flatMap(withParts))
    }
    ts.forEachChild(node, visit)
  }
  visit(declaration)
  return found
}

const listedIn = new Map()
const undocumented = []

function listingOf(module, entry, prefix = "") {
  return exportsOf(module).flatMap((alias) => {
    const [name, symbol] = [prefix + alias.name, targetOf(alias)]
    if (symbol.flags & ts.SymbolFlags.ValueModule) return listingOf(symbol, entry, `${name}.`)
    if (listedIn.has(symbol)) return `// ${name}: as in ${listedIn.get(symbol)}\n`
    listedIn.set(symbol, entry)
    const declarations = declarationsOf(symbol)
    if (declarations.every((node) => ts.getJSDocCommentsAndTags(node).length === 0)) undocumented.push(name)
    return `// ${name}\n${declarations.flatMap(withParts).map(textOf).join("\n")}\n`
  })
}

const problems = []
for (const [at, path] of entries.entries()) {
  const entry = basename(path, ".d.ts")
  const listing = listingOf(modules[at], entry).join("\n")
  const file = `api/${entry}.txt`
  if (process.argv.includes("--update")) {
    mkdirSync("api", { recursive: true })
    writeFileSync(file, listing)
  } else if (!existsSync(file) || readFileSync(file, "utf8") !== listing) {
    problems.push(`The API differs from ${file}. If no program breaks, run: npm run check:api -- --update`)
  }
}
if (undocumented.length > 0) problems.push(`These exports have no doc comment: ${undocumented.join(", ")}`)
for (const problem of problems) console.error(problem)
process.exitCode = problems.length > 0 ? 1 : 0
