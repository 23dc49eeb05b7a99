// The value lists that the TPC-H queries filter on.

const list = (text: string, separator = " "): ReadonlyArray<string> => text.split(separator)

export const REGIONS: ReadonlyArray<string> = list("AFRICA,AMERICA,ASIA,EUROPE,MIDDLE EAST", ",")

export const NATIONS: ReadonlyArray<string> = list(
  "ALGERIA,ARGENTINA,BRAZIL,CANADA,EGYPT,ETHIOPIA,FRANCE,GERMANY,INDIA,INDONESIA,IRAN,IRAQ,JAPAN,JORDAN,KENYA,MOROCCO,MOZAMBIQUE,PERU,CHINA,ROMANIA,SAUDI ARABIA,VIETNAM,RUSSIA,UNITED KINGDOM,UNITED STATES",
  ",",
)
export const REGION_OF_NATION: ReadonlyArray<number> = [..."0111403322442400012342331"].map(Number)

export const SEGMENTS: ReadonlyArray<string> = list("AUTOMOBILE BUILDING FURNITURE MACHINERY HOUSEHOLD")
export const PRIORITIES: ReadonlyArray<string> = list("1-URGENT,2-HIGH,3-MEDIUM,4-NOT SPECIFIED,5-LOW", ",")
export const INSTRUCTIONS: ReadonlyArray<string> = list("DELIVER IN PERSON,COLLECT COD,NONE,TAKE BACK RETURN", ",")
export const SHIP_MODES: ReadonlyArray<string> = list("REG AIR,AIR,RAIL,SHIP,TRUCK,MAIL,FOB", ",")

export const TYPE_PARTS: ReadonlyArray<ReadonlyArray<string>> = [
  list("STANDARD SMALL MEDIUM LARGE ECONOMY PROMO"),
  list("ANODIZED BURNISHED PLATED POLISHED BRUSHED"),
  list("TIN NICKEL BRASS STEEL COPPER"),
]
export const CONTAINER_PARTS: ReadonlyArray<ReadonlyArray<string>> = [
  list("SM LG MED JUMBO WRAP"),
  list("CASE BOX BAG JAR PKG PACK CAN DRUM"),
]

/** The queries ask for "green" and "forest" among 92 colours; the others only need to exist. */
export const COLOURS: ReadonlyArray<string> = [
  "green",
  "forest",
  ...Array.from({ length: 90 }, (_, at) => `shade${at}`),
]

export const COMMENT_WORDS: ReadonlyArray<string> = list(
  "special requests crates arrive before noon unless the harbour closes early and drivers wait beside heavy pallets while clerks count sealed boxes twice for late invoices",
)
