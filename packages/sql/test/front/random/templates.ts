import type { Kind } from "./tables.js"

/** A wanted kind of expression. `$number` and `$any` mix types. */
export type Wanted = Kind | "bool" | "number" | "any" | "moment"

const list = (text: string) => text.trim().split(/\s*(?:\n| ; )\s*/)

/** In a template, `$kind` is an expression of that kind, `#kind` a literal, and `{a|b}` one of the choices. */
export const FUNCTIONS: Record<Kind | "bool", Array<string>> = {
  bool: list(`
    ($int {=|<>|<|<=|>|>=|<=>} $int) ; ($int {=|<|>=} #int) ; ($number {=|<>|<|>=|<=>} $number) ; ($uint {=|<|>} $int)
    ($text {=|<>|<|>=} $text) ; ($loose {=|<>|<=|>} #loose) ; ($loose {=|<} $loose) ; ($text {=|<|>} $number)
    ($decimal {=|<|>} #decimal) ; ($int {=|<|>=} #decimal) ; ($int {=|>} #text) ; ($double {<|>=} $decimal)
    ($moment {=|<|>=} $moment) ; ($moment {=|<|>} #date) ; ($moment {<=|>} #datetime) ; ($time {=|<|>} $time)
    ($enum {=|<>|<} #enum) ; ($enum {=|>} {1|2|3}) ; ($enum {=|<} $text) ; ($bytes {=|<|>} $bytes) ; ($bytes = $text)
    ($any IS {NULL|NOT NULL}) ; ($number IS {TRUE|FALSE|NOT TRUE|NOT FALSE}) ; ($json {=|<>} $json)
    ($int {IN|NOT IN} (#int, #int, {#int|NULL|$int})) ; ($text {IN|NOT IN} (#text, #text)) ; ($loose IN (#loose, #loose))
    ($number {IN|NOT IN} (#int, #decimal)) ; ($date IN (#date, #date)) ; (($int, $text) {IN|NOT IN} ((#int, #text), (#int, #text)))
    (($int, $decimal) {=|<|>=|<>|<=>} ($int, $decimal)) ; ($number {BETWEEN|NOT BETWEEN} $number AND $number)
    ($moment BETWEEN #date AND #datetime) ; ($text BETWEEN #text AND #text)
    ({$text|$loose} {LIKE|NOT LIKE} {'a%'|'%b%'|'_'|'%'|'a_'|'%\\\\%'|'数_'}) ; ($text REGEXP {'^a'|'[0-9]'|'b$'})
    ($bool AND $bool) ; ($bool OR $bool) ; ($bool AND $bool) ; ($bool OR $bool) ; ($bool XOR $bool) ; (NOT $bool)
    JSON_CONTAINS($json, {'1'|'2'|'"a"'})
  `),
  int: list(`
    ($int {+|-|*} $int) ; ($int {%|DIV} $int) ; (- $int) ; ABS($int) ; SIGN($number) ; $bool ; ($decimal DIV $int)
    CAST({$decimal|$double|$text|$enum} AS SIGNED) ; {LENGTH|CHAR_LENGTH|ASCII}({$text|$bytes|$int}) ; LOCATE($text, $text)
    INSTR($loose, #loose) ; STRCMP($text, $text) ; FIELD($text, #text, #text) ; FIND_IN_SET($text, 'a,b,1')
    {YEAR|MONTH|DAY|QUARTER|DAYOFWEEK|WEEKDAY|DAYOFYEAR|WEEK|YEARWEEK|TO_DAYS}($moment) ; {HOUR|MINUTE|SECOND}({$datetime|$time})
    DATEDIFF($moment, $moment) ; TIMESTAMPDIFF({DAY|MONTH|HOUR|YEAR}, $moment, $moment) ; TIME_TO_SEC($time)
    EXTRACT({YEAR_MONTH|DAY|MONTH} FROM $moment) ; JSON_LENGTH($json) ; ROUND($int, -1) ; {GREATEST|LEAST}($int, $int)
  `),
  uint: list(`($uint {&|^} $uint) ; ($uint >> {1|3}) ; ($uint + {1|7}) ; ($uint {DIV|%} {2|3}) ; CRC32($text)`),
  decimal: list(`
    ($decimal {+|-|*} $decimal) ; ($decimal {+|-|*|/|%} $int) ; ($int / $int) ; ($decimal / $decimal) ; ($uint + $decimal)
    {ROUND|TRUNCATE}($decimal, {0|1|-1}) ; {FLOOR|CEIL|ABS}($decimal) ; (- $decimal) ; {GREATEST|LEAST}($decimal, $int)
    CAST({$number|$text} AS DECIMAL(20, {0|1|3})) ; COALESCE($decimal, $int) ; IF($bool, $int, $decimal)
  `),
  double: list(`
    ($double {+|-} {$double|$int}) ; ($double * {2|0.5e0}) ; ($double / {2|4|0}) ; {ABS|FLOOR|CEIL|ROUND}($double)
    CAST($int AS DOUBLE) ; ($text + {0|1}) ; POW($int % 10, 2) ; COALESCE($double, $int) ; ($enum + 0e0)
  `),
  text: list(`
    CONCAT($text, {$text|$int|$decimal|$date|$enum}) ; CONCAT_WS('-', $text, $int, $text) ; {UPPER|LOWER|REVERSE|HEX|TRIM}($text)
    TRIM(SUBSTRING($text, {1|2|-1|0}, {1|2})) ; TRIM({LEFT|RIGHT}($text, {0|1|2})) ; REPLACE($text, {'a'|'1'|''}, {'x'|''})
    {LPAD|RPAD}($text, {1|5}, '*') ; SUBSTRING_INDEX($text, {'b'|'.'}, {1|-1}) ; REPEAT($text, 2) ; TRIM(LEADING 'a' FROM $text)
    CAST({$int|$decimal|$moment|$time|$enum} AS CHAR) ; DATE_FORMAT($moment, {'%Y-%m'|'%d/%c/%y %H:%i'|'%W %j'|'%x-%v'})
    {DAYNAME|MONTHNAME}($moment) ; HEX({$bytes|$uint}) ; JSON_TYPE($json) ; JSON_UNQUOTE($json) ; MD5($text) ; FORMAT($decimal, 1)
    COALESCE($text, $int) ; IF($bool, $text, $date) ; ELT($int, 'x', 'y')
  `),
  loose: list(`{UPPER|LOWER|TRIM}($loose) ; CONCAT($loose, #text)`),
  date: list(
    `DATE($moment) ; LAST_DAY($moment) ; CAST($moment AS DATE) ; ($date {+|-} INTERVAL {1|12|31} {DAY|MONTH|YEAR|WEEK})`,
  ),
  datetime: list(`
    CAST($moment AS DATETIME{|(2)}) ; DATE_{ADD|SUB}($datetime, INTERVAL {1|90} {SECOND|HOUR|DAY|MONTH}) ; COALESCE($date, $datetime)
    {GREATEST|LEAST}($datetime, $datetime) ; ($date + INTERVAL 36 HOUR) ; CONVERT_TZ($datetime, '+00:00', '+08:00')
  `),
  time: list(`TIME($datetime) ; SEC_TO_TIME($int % 1000) ; TIMEDIFF($time, $time)`),
  enum: [],
  json: list(
    `JSON_EXTRACT($json, {'$.a'|'$[0]'|'$.b[1]'|'$.a.c'}) ; JSON_ARRAY($int, $text) ; JSON_OBJECT('k', {$int|$json})`,
  ),
  bytes: list(`CAST($text AS BINARY) ; CONCAT($bytes, $bytes)`),
}

/** Where `$same` is the wanted kind. */
export const BRANCHES = list(`
  {COALESCE|IFNULL|NULLIF}($same, $same) ; IF($bool, $same, $same) ; CASE WHEN $bool THEN $same {|ELSE $same }END
  CASE $int WHEN #int THEN $same WHEN #int THEN $same END
`)

export const AGGREGATES: Partial<Record<Kind, Array<string>>> = {
  int: list(
    `COUNT(*) ; COUNT($any) ; COUNT(DISTINCT {$int|$text|$loose|$decimal|$date|$enum}) ; COUNT(DISTINCT $int, $text) ; {MIN|MAX}($int)`,
  ),
  uint: list(`{MIN|MAX}($uint) ; BIT_{OR|XOR}($uint)`),
  decimal: list(`{SUM|AVG}({|DISTINCT }{$int|$decimal|$uint}) ; SUM($bool) ; {MIN|MAX}($decimal)`),
  double: list(`{SUM|MIN|MAX}($double)`),
  text: list(`{MIN|MAX}($text) ; GROUP_CONCAT({|DISTINCT }{$int|$text|$date} ORDER BY 1{| DESC} SEPARATOR '/')`),
  date: list(`{MIN|MAX}($date)`),
  datetime: list(`{MIN|MAX}($datetime)`),
  time: list(`{MIN|MAX}($time)`),
}

/** `@peers` is a window whose order may have ties, `@total` one whose order has none. */
export const WINDOWS: Partial<Record<Kind, Array<string>>> = {
  int: list(`
    {RANK|DENSE_RANK}() OVER (@peers) ; ROW_NUMBER() OVER (@total) ; COUNT({*|$any}) OVER (@peers) ; COUNT(*) OVER (@total @rows)
    {LAG|LEAD}($int{|, 2|, 1, -1}) OVER (@total) ; {MIN|MAX|FIRST_VALUE|LAST_VALUE}($int) OVER (@total @rows)
    COUNT(*) OVER (ORDER BY {$int|$decimal}{| DESC} RANGE BETWEEN {1|2} PRECEDING AND {CURRENT ROW|3 FOLLOWING})
    COUNT(*) OVER (ORDER BY $moment{| DESC} RANGE BETWEEN INTERVAL {1 MONTH|400 DAY} PRECEDING AND CURRENT ROW)
  `),
  uint: list(`NTILE({2|4}) OVER (@total)`),
  decimal: list(
    `{SUM|AVG}({$int|$decimal}) OVER ({@peers|@total @rows|@partition}) ; NTH_VALUE($decimal, 2) OVER (@total)`,
  ),
  double: list(`{PERCENT_RANK|CUME_DIST}() OVER (@peers) ; SUM($double) OVER (@peers)`),
  text: list(`{LAG|FIRST_VALUE|MAX}($text) OVER (@total) ; LEAD($text, 1, 'none') OVER (@total)`),
  date: list(`{MIN|LAG}($date) OVER (@total)`),
}

export const FRAMES = list(`
  ROWS {UNBOUNDED|1|2} PRECEDING ; ROWS BETWEEN {1 PRECEDING|CURRENT ROW|1 FOLLOWING} AND {2|UNBOUNDED} FOLLOWING
  ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING
`)
