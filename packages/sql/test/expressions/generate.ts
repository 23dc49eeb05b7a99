/** Seeded random expressions over the mixed table. A template's `{hole}` names the kind of argument it wants. */
import { seeded } from "../engine/support/random.js"

const words = (text) => text.trim().split(/\s+/)
const list = (text) => text.trim().split(/\s*(?:\||\n)\s*/)
const each = (names, args) => words(names).map((name) => `${name}(${args})`)
const between = (operators, left, right) => words(operators).map((operator) => `${left} ${operator} ${right}`)

/** Columns and constants that a hole of each kind may take. */
const LEAVES = {
  int: words("ti i bi big ui ub y b 0 1 -1 2 7 24 255 20240229 9223372036854775807 18446744073709551615 TRUE"),
  number: words("ti i bi ui de de wide fl db db ns 0 3 -2 1.5 -0.25 10.555 2.5e0 1e10 '4.5' 0x41"),
  text: list(`s | s | ci | ci | ai | uc | gb | la | vb | e | st | '' | 'a' | 'A' | 'b ' | 'é' | ',' | '数' | '12' | x'61'
    s COLLATE utf8mb4_general_ci | 'a' COLLATE utf8mb4_0900_ai_ci`),
  date: list(`d | d | dt | dt | dt6 | ts | ds | '2024-02-29' | '2023-12-31 23:59:59.5' | '2024-1-5 7:8' | 20240229
    20231231235959 | DATE '2020-01-31' | TIMESTAMP '2024-03-10 02:30:00.25'`),
  time: list("t | t | t3 | t3 | dt | dt6 | ds | '10:15:30' | '-1:02:03.5' | '1 01:00' | 101530 | TIME '12:00:00.5'"),
  json: list(`j | j | j | '{"a": [1, 2], "b": "x"}' | '[1, "abc", null]' | '1' | '{"a": null, "b": {"d": 1}}'`),
  vector: list("v | v | '[1,0,-1]'"),
}

/** Arguments for which anything else would only give errors. */
const SETTINGS = {
  small: words("ti ti 0 1 1 2 3 5 -1 -2 NULL 1.5 '2'"),
  position: words("1 1 1 2"),
  mode: words("0 1 2 3 4 5 6 7 ti"),
  base: words("2 10 10 16 36 -10 1"),
  amount: words("ti ti 1 -1 13 400 1.5 de '2' '1:30' '-1-2' '1.5' 2.5e0 ns"),
  unit: words("MICROSECOND SECOND MINUTE HOUR DAY WEEK MONTH QUARTER YEAR"),
  span: words(`SECOND_MICROSECOND MINUTE_MICROSECOND MINUTE_SECOND HOUR_MICROSECOND HOUR_SECOND HOUR_MINUTE
    DAY_MICROSECOND DAY_SECOND DAY_MINUTE DAY_HOUR YEAR_MONTH DAY MONTH YEAR WEEK HOUR SECOND MINUTE QUARTER MICROSECOND`),
  format:
    list(`'%Y-%m-%d' | '%Y-%m-%d %H:%i:%s.%f' | '%a %W %b %M %D %j %w' | '%U %u %V %v %X %x' | '%r %T %p %k %l %h %I'
    '%y%c%e %% %q%' | '%H:%i:%s' | '%Y/%m/%d %H:%i' | '%Y%m%d' | '%d %M %Y %r' | '%h:%i %p'`),
  spelled: list("ds | ds | '5 may 2021 12:30:01 AM' | '2024-02-29 10:11:12.5' | '7:05 pm' | '20240229x'"),
  zone: list(
    "'UTC' | '+08:00' | '-3:30' | 'America/New_York' | 'Asia/Kolkata' | 'Europe/London' | 'Nowhere' | '+15:00'",
  ),
  pattern: list("'a%' | '%b%' | '_' | '%' | 'A_' | '%\\\\%%' | '%é' | '__%' | '1%' | '%库' | 'e' | s | ci | '%a%c'"),
  regexp: list("'a' | '^[a-e]+' | '(.)(b)' | '\\\\d+' | 'x*' | '[[:alpha:]]$' | 'É' | '.' | '\\\\p{Han}'"),
  path: list(
    `'$' | '$.a' | '$.a' | '$.b.c' | '$.b.c[1]' | '$[0]' | '$[1][0]' | '$[last]' | '$[5]' | '$."k y"' | '$.z' | '$[2].a'`,
  ),
  paths: list("'$.*' | '$[*]' | '$**.a' | '$[0 to 1]' | '$**[0]' | '$.a' | '$[last-1 to last]'"),
  quantifier: list("'one' | 'all'"),
  type: list(`SIGNED | UNSIGNED | DECIMAL | DECIMAL(8,3) | DECIMAL(30,10) | DOUBLE | FLOAT | CHAR | CHAR(3) | BINARY
    BINARY(4) | DATE | DATETIME | DATETIME(3) | TIME | TIME(2) | YEAR | JSON`),
  charset: words("utf8mb4 utf8 gbk ascii latin1 binary"),
}

const COMPARISONS = "= <> < <= > >= <=>"

const conditions = [
  ...words("int number text date time any any").flatMap((kind) => [
    ...between(COMPARISONS, `{${kind}}`, `{${kind}}`),
    `{${kind}} IN ({${kind}}, {${kind}}, {${kind}})`,
    `{${kind}} NOT BETWEEN {${kind}} AND {${kind}}`,
  ]),
  ...between("= <", "{json}", "{any}"),
  ...between("AND OR XOR", "{any}", "{any}"),
  ...list("NOT {any} | {any} IS NULL | {any} IS TRUE | {any} IS NOT FALSE | {text} REGEXP {regexp}"),
  ...between("LIKE LIKE ILIKE", "{text}", "{pattern}"),
  "{text} LIKE {pattern} ESCAPE 'a'",
]

const choices = (kind) =>
  list(`IF({any}, @, @) | IFNULL(@, @) | NULLIF(@, @) | COALESCE(@, @, @) | GREATEST(@, @) | LEAST(@, @, @)
    CASE WHEN {int} THEN @ WHEN {any} THEN @ END | CASE @ WHEN @ THEN @ ELSE @ END`).map((form) =>
    form.replaceAll("@", `{${kind}}`),
  )

/** Templates by the kind of hole that their result may fill. */
export const TEMPLATES = {
  int: [
    ...conditions,
    ...choices("int"),
    ...between("+ - * DIV % & | ^ << >>", "{int}", "{int}"),
    ...each("- ~ ABS BIT_COUNT CEIL FLOOR", "{int}"),
    ...each("LENGTH CHAR_LENGTH BIT_LENGTH ASCII ORD CRC32 IS_IPV4 IS_IPV6 JSON_VALID COERCIBILITY", "{text}"),
    ...each("LOCATE INSTR STRCMP FIND_IN_SET", "{text}, {text}"),
    ...each(
      "YEAR QUARTER MONTH DAY DAYOFWEEK WEEKDAY DAYOFYEAR WEEK WEEKOFYEAR YEARWEEK TO_DAYS TO_SECONDS UNIX_TIMESTAMP",
      "{date}",
    ),
    ...each("WEEK YEARWEEK", "{date}, {mode}"),
    ...each("HOUR MINUTE SECOND MICROSECOND TIME_TO_SEC", "{time}"),
    ...each("JSON_LENGTH JSON_DEPTH JSON_VALID JSON_STORAGE_SIZE", "{json}"),
    ...each("JSON_CONTAINS JSON_OVERLAPS", "{json}, {json}"),
    ...list(`LOCATE({text}, {text}, {small}) | FIELD({text}, {text}, {text}) | FIELD({number}, {number}, {number})
      INTERVAL({number}, 0, 2, 100) | DATEDIFF({date}, {date}) | TIMESTAMPDIFF({unit}, {date}, {date})
      EXTRACT({span} FROM {date}) | EXTRACT({span} FROM {time}) | PERIOD_ADD(202401, {small}) | PERIOD_DIFF(2402, 199912)
      REGEXP_INSTR({text}, {regexp}, {position}, {small}, 1) | REGEXP_LIKE({text}, {regexp}, 'i') | SIGN({number})
      JSON_LENGTH({json}, {path}) | JSON_CONTAINS({json}, {json}, {path}) | {any} MEMBER OF ({json}) | VEC_DIMS({vector})
      JSON_CONTAINS_PATH({json}, {quantifier}, {path}, {paths}) | INET_ATON(INET_NTOA(ui)) | {number} DIV {number}`),
  ],
  number: [
    ...choices("number"),
    ...between("+ - * / / %", "{number}", "{number}"),
    ...between("+ - * /", "{any}", "{any}"),
    ...each(
      "- ABS ROUND CEIL FLOOR SQRT EXP LN LOG LOG2 LOG10 SIN COS TAN COT ASIN ACOS ATAN DEGREES RADIANS",
      "{number}",
    ),
    ...each("ROUND ROUND TRUNCATE POW", "{number}, {small}"),
    ...each("LOG ATAN2 MOD", "{number}, {number}"),
    ...each("VEC_L1_DISTANCE VEC_L2_DISTANCE VEC_NEGATIVE_INNER_PRODUCT VEC_COSINE_DISTANCE", "{vector}, {vector}"),
    ...list("VEC_L2_NORM({vector}) | PI() | RAND(ti) | ROUND({int}, {small}) | TRUNCATE({int}, {small})"),
  ],
  text: [
    ...choices("text"),
    ...each(
      "UPPER LOWER TRIM LTRIM RTRIM REVERSE QUOTE HEX UNHEX TO_BASE64 FROM_BASE64 MD5 SHA1 JSON_QUOTE COLLATION CHARSET",
      "{text}",
    ),
    ...each("LEFT RIGHT SUBSTRING REPEAT", "{text}, {small}"),
    ...each("LPAD RPAD", "{text}, {small}, {text}"),
    ...each("CONCAT CONCAT_WS REPLACE TRANSLATE", "{text}, {text}, {text}"),
    ...each("HEX BIN OCT CHAR INET_NTOA", "{number}"),
    ...each("DAYNAME MONTHNAME", "{date}"),
    ...each("JSON_UNQUOTE JSON_TYPE JSON_PRETTY", "{json}"),
    ...list(`CONCAT({any}, {any}) | SUBSTRING({text}, {small}, {small}) | SUBSTRING_INDEX({text}, {text}, {small})
      TRIM(LEADING {text} FROM {text}) | TRIM({text} FROM {text}) | INSERT({text}, {small}, {small}, {text}) | SPACE({small})
      ELT({small}, {text}, {text}) | MAKE_SET({small}, {text}, {text}) | EXPORT_SET({int}, 'y', 'n', '', {small})
      CONV({any}, {base}, {base}) | FORMAT({number}, {small}) | SHA2({text}, 256) | CONVERT({text} USING {charset})
      REGEXP_SUBSTR({text}, {regexp}, {position}, {small}) | REGEXP_REPLACE({text}, {regexp}, '<\\\\0>', {position}, {small})
      DATE_FORMAT({date}, {format}) | TIME_FORMAT({time}, {format}) | FROM_UNIXTIME({number}, {format}) | j->>{path}
      GET_FORMAT(DATE, 'EUR') | VEC_AS_TEXT({vector})`),
  ],
  date: [
    ...choices("date"),
    ...each("DATE LAST_DAY TIMESTAMP", "{date}"),
    ...each("DATE_ADD DATE_SUB", "{date}, INTERVAL {amount} {span}"),
    ...each("ADDTIME SUBTIME TIMESTAMP", "{date}, {time}"),
    ...list(`{date} + INTERVAL {small} {unit} | ADDDATE({date}, {small}) | TIMESTAMPADD({unit}, {amount}, {date})
      FROM_DAYS({int}) | MAKEDATE({int}, {int}) | FROM_UNIXTIME({number}) | CONVERT_TZ({date}, {zone}, {zone})
      STR_TO_DATE({spelled}, {format}) | STR_TO_DATE(DATE_FORMAT({date}, '%d %M %Y %r'), '%d %M %Y %r')`),
  ],
  time: [
    ...choices("time"),
    ...each("ADDTIME SUBTIME TIMEDIFF", "{time}, {time}"),
    ...list(
      "TIME({time}) | TIMEDIFF({date}, {date}) | SEC_TO_TIME({number}) | MAKETIME({int}, {small}, {number}) | t3 + INTERVAL {small} MINUTE",
    ),
  ],
  json: [
    ...each("JSON_SET JSON_INSERT JSON_REPLACE JSON_ARRAY_APPEND", "{json}, {path}, {any}"),
    ...each("JSON_EXTRACT JSON_REMOVE JSON_KEYS", "{json}, {path}"),
    ...each("JSON_MERGE_PATCH JSON_MERGE_PRESERVE", "{json}, {json}"),
    ...list(`JSON_EXTRACT({json}, {paths}) | JSON_EXTRACT({json}, {path}, {paths}) | JSON_ARRAY({any}, {any}) | JSON_KEYS({json})
      JSON_OBJECT('k', {any}, 'a', {any}) | JSON_ARRAY_INSERT({json}, '$[1]', {any}) | JSON_SEARCH({json}, {quantifier}, {pattern})`),
  ],
  vector: [...between("+ - *", "v", "{vector}"), "VEC_FROM_TEXT('[1.5,2,3]')"],
  any: [...choices("any"), ...Array(24).fill("CAST({any} AS {type})")],
}

export const AGGREGATES = words(
  "COUNT SUM AVG MIN MAX BIT_AND BIT_OR BIT_XOR VAR_POP VAR_SAMP STDDEV_POP STDDEV_SAMP GROUP_CONCAT JSON_ARRAYAGG",
)

const SCALAR_KINDS = words("int number text date time")

/**
 * Gives a function that makes one expression, as a list that has its inner calls first and itself last.
 * `strays` is the share of arguments that are of another kind than their function expects.
 */
export function expressionMaker(seed, { strays = 0.1, depth = 2 } = {}) {
  const { pick, chance } = seeded(seed)
  const expand = (template, levels, parts) => {
    const sql = template.replace(/\{(\w+)\}/g, (_, wanted) => {
      if (wanted in SETTINGS) return pick(SETTINGS[wanted])
      const kind = wanted === "any" || chance(strays) ? pick([...SCALAR_KINDS, ...SCALAR_KINDS, "json"]) : wanted
      if (levels > 1 && chance(0.25)) return `(${expand(pick(TEMPLATES[kind]), levels - 1, parts)})`
      return chance(0.02) ? "NULL" : pick(LEAVES[kind])
    })
    parts.push(sql)
    return sql
  }
  const all = Object.values(TEMPLATES).flat()
  return (template = pick(all)) => {
    const parts = []
    expand(template, depth, parts)
    return parts
  }
}

/** Every template once, and every aggregate, in turn until there are `count` expressions, inner ones included. */
export function expressionsFor(seed, count, options) {
  const make = expressionMaker(seed, options)
  const aggregates = AGGREGATES.flatMap((name) => [`${name}({any})`, `${name}({number})`])
  const templates = [
    ...new Set(Object.values(TEMPLATES).flat()),
    ...aggregates,
    ...each("COUNT SUM AVG", "DISTINCT {any}"),
  ]
  const casts = Array(40).fill("CAST({any} AS {type})")
  const all = new Set()
  while (all.size < count)
    for (const template of [...templates, ...casts]) for (const sql of make(template)) all.add(sql)
  return [...all]
}
