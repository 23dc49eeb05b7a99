// Compiles proto/*.proto into packages/tikv/src/generated: one typed module for each package.
// protobufjs's own generator has no bigint, and adds verifiers and converters that we would only pay to load.
import { mkdirSync, readdirSync, writeFileSync } from "node:fs"
import { fileURLToPath } from "node:url"
import protobuf from "protobufjs"

const protoFolder = fileURLToPath(new URL("../proto/", import.meta.url))
const outputFolder = fileURLToPath(new URL("../packages/tikv/src/generated/", import.meta.url))

const VARINT = 0
const DELIMITED = 2

const plain = (kind, type, zero, wire = VARINT) => ({
  type,
  zero,
  wire,
  read: `r.${kind}()`,
  write: (value) => `w.${kind}(${value})`,
})
const long = (read) => ({ type: "bigint", zero: "0n", wire: VARINT, read, write: (v) => `wire.write64(w, ${v})` })
const scalars = {
  bool: plain("bool", "boolean", "false"),
  int32: plain("int32", "number", "0"),
  uint32: plain("uint32", "number", "0"),
  string: plain("string", "string", '""', DELIMITED),
  bytes: { ...plain("bytes", "Buffer", "wire.NO_BYTES", DELIMITED), init: "Uint8Array", read: "wire.readBytes(r)" },
  int64: long("wire.readInt64(r)"),
  uint64: long("wire.readUint64(r)"),
}

const packageOf = (type) => type.fullName.split(".")[1]
/** A nested type is named after its parents: WriteConflict.Reason is WriteConflictReason. */
const nameOf = (type) => type.fullName.split(".").slice(2).join("")
const lowerFirst = (name) => name.replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (start) => start.toLowerCase())
const propertyOf = (field) => lowerFirst(field.name).replace(/_(.)/g, (_, letter) => letter.toUpperCase())
const typesIn = (scope) => scope.nestedArray.flatMap((type) => [type, ...(type.nested ? typesIn(type) : [])])

function compilePackage(namespace) {
  const imports = new Set()
  const refer = (type, prefix = "") => {
    if (packageOf(type) === namespace.name) return prefix + nameOf(type)
    imports.add(packageOf(type))
    return `${packageOf(type)}.${prefix}${nameOf(type)}`
  }
  const all = (kind) => typesIn(namespace).filter((type) => type instanceof kind)
  const parts = [
    ...all(protobuf.Enum).map(compileEnum),
    ...all(protobuf.Type).map((type) => compileMessage(type, refer)),
    ...all(protobuf.Service).map((service) => compileService(service, refer)),
  ]
  return [
    `// Generated from proto/${namespace.name}.proto by scripts/generate-proto.mjs. Do not edit.`,
    'import * as wire from "../proto/wire.js"',
    ...[...imports].sort().map((name) => `import * as ${name} from "./${name}.js"`),
    ...parts,
    "",
  ].join("\n")
}

function compileEnum(type) {
  const name = nameOf(type)
  const entries = Object.entries(type.values).map(([key, value]) => `  ${key}: ${value},`)
  return `
export const ${name} = {
${entries.join("\n")}
} as const
export type ${name} = (typeof ${name})[keyof typeof ${name}]`
}

function compileService(service, refer) {
  const methods = service.methodsArray.map(
    (method) => `  ${method.name}: {
    path: "/${service.fullName.slice(1)}/${method.name}",
    name: "${method.name}",
    streaming: ${method.requestStream === true},
    request: ${refer(method.resolvedRequestType)},
    response: ${refer(method.resolvedResponseType)},
  },`,
  )
  return `\nexport const ${service.name} = {\n${methods.join("\n")}\n} as const`
}

function shapeOf(field, refer) {
  const type = field.resolvedType
  if (type instanceof protobuf.Enum) return { ...scalars.int32, type: refer(type), read: `r.int32() as ${refer(type)}` }
  if (type instanceof protobuf.Type) {
    return {
      type: refer(type),
      init: `${refer(type)}Init`,
      wire: DELIMITED,
      read: `${refer(type, "read")}(r, wire.endOfNested(r))`,
      write: (value) => `${refer(type, "write")}(w.fork(), ${value}).ldelim()`,
    }
  }
  if (!(field.type in scalars)) throw new Error(`${field.fullName}: the type ${field.type} is not supported`)
  return scalars[field.type]
}

function compileField(field, refer) {
  const shape = shapeOf(field, refer)
  const name = propertyOf(field)
  const value = `m.${name}`
  const init = shape.init ?? shape.type
  const tag = (wire) => field.id * 8 + wire
  const put = (item) => `{ w.uint32(${tag(shape.wire)}); ${shape.write(item)} }`
  if (field.repeated) {
    const packable = shape.wire === VARINT
    const packed = `{ w.uint32(${tag(DELIMITED)}).fork(); for (const v of ${value}) ${shape.write("v")}; w.ldelim() }`
    const unpack = `{ const e = wire.endOfNested(r); while (r.pos < e) ${value}.push(${shape.read}); break }`
    return {
      declaration: `${name}: Array<${shape.type}>`,
      init: `readonly ${name}?: ReadonlyArray<${init}> | undefined`,
      zero: `${name}: []`,
      write: `if (${value}?.length) ${packable && field.packed ? packed : `for (const v of ${value}) ${put("v")}`}`,
      read: [
        `case ${tag(shape.wire)}: ${value}.push(${shape.read}); break`,
        ...(packable ? [`case ${tag(DELIMITED)}: ${unpack}`] : []),
      ],
    }
  }
  const optional = shape.zero === undefined || field.options?.proto3_optional === true
  // proto2 sends a field that is set even to zero, and TiKV relies on that for enums.
  const isSet =
    optional || field.hasPresence ? `${value} !== undefined` : field.type === "bytes" ? `${value}?.length` : value
  return {
    declaration: optional ? `${name}?: ${shape.type} | undefined` : `${name}: ${shape.type}`,
    init: `readonly ${name}?: ${init} | undefined`,
    zero: `${name}: ${optional ? "undefined" : shape.zero}`,
    write: `if (${isSet}) ${put(value)}`,
    read: [`case ${tag(shape.wire)}: ${value} = ${shape.read}; break`],
  }
}

function compileMessage(type, refer) {
  const name = nameOf(type)
  const fields = type.fieldsArray.map((field) => compileField(field, refer))
  const lines = (part, indent) =>
    fields
      .flatMap((field) => field[part])
      .map((line) => `\n${indent}${line}`)
      .join("")
  return `
export interface ${name} {${lines("declaration", "  ")}
}
export interface ${name}Init {${lines("init", "  ")}
}
export function write${name}(w: wire.Writer, m: ${name}Init): wire.Writer {${lines("write", "  ")}
  return w
}
export function read${name}(r: wire.Reader, end: number): ${name} {
  const m: ${name} = { ${fields.map((field) => field.zero).join(", ")} }
  while (r.pos < end) {
    const tag = r.uint32()
    switch (tag) {${lines("read", "      ")}
      default: r.skipType(tag & 7)
    }
  }
  wire.expectEnd(r, end)
  return m
}
export const ${name}: wire.Codec<${name}, ${name}Init> = /* @__PURE__ */ wire.codec("${type.fullName.slice(1)}", write${name}, read${name})`
}

const files = readdirSync(protoFolder).filter((file) => file.endsWith(".proto"))
const root = new protobuf.Root().loadSync(
  files.map((file) => protoFolder + file),
  { keepCase: true },
)
root.resolveAll()
mkdirSync(outputFolder, { recursive: true })
for (const namespace of root.nestedArray)
  writeFileSync(`${outputFolder}${namespace.name}.ts`, compilePackage(namespace))
