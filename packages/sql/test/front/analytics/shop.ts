/** A small shop with the usual mess: NULLs, mixed case, numbers and dates kept as text, and orders without items. */
import { escape as quote } from "mysql2"
import { Dice } from "../random/dice.js"

const TABLES = [
  `CREATE TABLE users (
    id BIGINT UNSIGNED PRIMARY KEY, name VARCHAR(40) COLLATE utf8mb4_general_ci NOT NULL, email VARCHAR(80),
    country CHAR(2), city VARCHAR(30) COLLATE utf8mb4_unicode_ci, phone VARCHAR(20), born DATE,
    created_at TIMESTAMP NOT NULL, active TINYINT(1) NOT NULL, plan ENUM('free','pro','enterprise'),
    roles SET('buyer','seller','admin'), referrer_id BIGINT UNSIGNED, profile JSON, uid BINARY(16), UNIQUE KEY (email))`,
  `CREATE TABLE products (
    id INT PRIMARY KEY, sku VARCHAR(16) NOT NULL, title VARCHAR(60), category VARCHAR(20), price DECIMAL(10,2) NOT NULL,
    cost DECIMAL(12,4), weight FLOAT, rating DOUBLE, stock INT UNSIGNED, launched YEAR, tags VARCHAR(60), flags BIT(4),
    UNIQUE KEY (sku))`,
  `CREATE TABLE orders (
    id BIGINT PRIMARY KEY, user_id BIGINT UNSIGNED NOT NULL, status VARCHAR(12) NOT NULL, total DECIMAL(12,2) NOT NULL,
    discount DECIMAL(5,2), placed_at DATETIME NOT NULL, shipped_at DATETIME(3), day_key INT, coupon VARCHAR(12),
    note TEXT, KEY (user_id, placed_at), KEY (status))`,
  `CREATE TABLE items (
    order_id BIGINT NOT NULL, line SMALLINT NOT NULL, product_id INT NOT NULL, qty INT NOT NULL,
    unit_price DECIMAL(10,2) NOT NULL, PRIMARY KEY (order_id, line), KEY (product_id))`,
  `CREATE TABLE events (
    id BIGINT NOT NULL, user_id VARCHAR(20), kind VARCHAR(12) NOT NULL, ts BIGINT NOT NULL, dt VARCHAR(10), url VARCHAR(120),
    ip VARCHAR(40), ms INT, spent TIME, payload JSON, PRIMARY KEY (id)) PARTITION BY HASH (id) PARTITIONS 3`,
  `CREATE TABLE staff (
    id INT PRIMARY KEY, name VARCHAR(20) NOT NULL, boss_id INT, dept VARCHAR(12), salary INT, bonus DOUBLE, hired DATE)`,
]

/** What follows CREATE VIEW. The embedded cluster cannot store views, so there they are temporary. */
export const VIEWS = [
  "`it's` AS SELECT id, CONCAT(name, '''`?') AS `a``; --` FROM staff WHERE name <> \"') OR (1 -- \"",
  `paid AS SELECT o.id, o.user_id, u.country, o.total - IFNULL(o.discount, 0) AS net, DATE(o.placed_at) AS day
    FROM orders o JOIN users u ON u.id = o.user_id WHERE o.status IN ('paid', 'shipped')`,
]

const NAMES = ["Ada", "Bo", "Chloé", "Dmitri", "ada", "李雷", "Eve ", "Ñusta", "O'Neil", "Zoë"]
const CITIES = ["Berlin", "berlin", "São Paulo", "Sao Paulo", "上海", "New York", "Zürich", ""]
const PAGES = ["/", "/cart", "/p/12?utm_source=mail&x=1", "/p/7?utm_source=ads", "/search?q=red%20hat"]
const DAY = 86_400
const START = Date.UTC(2023, 10, 20) / 1000

const moment = (seconds: number) => new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ")

export function shopStatements() {
  const dice = new Dice(7)
  const maybe = <A>(value: A) => (dice.chance(0.15) ? null : value)
  const money = (most: number) => (dice.between(1, most * 100) / 100).toFixed(2)
  const instant = (days: number) => START + dice.between(0, days * DAY)
  const insert = (table: string, count: number, row: (id: number) => Array<unknown>) =>
    `INSERT INTO ${table} VALUES ${dice.some(count, count, (at) => `(${row(at + 1).map((cell) => quote(cell))})`)}`
  const json = (value: object) => maybe(JSON.stringify(value))
  return [
    ...TABLES,
    insert("users", 30, (id) => [
      id,
      `${dice.pick(NAMES)} ${dice.pick(["Lee", "van Dam", "Ito"])}`,
      maybe(`User${id}@${dice.pick(["example.com", "mail.example.org", "EXAMPLE.net"])}`),
      maybe(dice.pick(["DE", "US", "CN", "BR"])),
      maybe(dice.pick(CITIES)),
      maybe(`+1 (555) 01${dice.between(10, 99)}`),
      maybe(moment(instant(9000) - 16_000 * DAY).slice(0, 10)),
      moment(instant(60)),
      dice.between(0, 1),
      maybe(dice.pick(["free", "free", "pro", "enterprise"])),
      dice.pick(["", "buyer", "buyer,seller", "buyer,admin"]),
      id > 3 ? maybe(dice.between(1, id - 1)) : null,
      json({
        age: dice.between(18, 70),
        tier: dice.pick(["gold", "silver", null]),
        langs: dice.pick([["en"], ["de", "en"], []]),
      }),
      Buffer.from(dice.some(16, 16, () => dice.between(0, 255))),
    ]),
    insert("products", 16, (id) => [
      id,
      `${dice.pick(["AB", "XY"])}-${String(id * 7).padStart(4, "0")}`,
      `${dice.pick(["Red", "blue", "100% Wool", "Café"])} ${dice.pick(["hat", "Mug", "T_shirt"])}`,
      maybe(dice.pick(["home", "wear", "toys"])),
      money(200),
      maybe(`${money(80)}25`),
      maybe(money(9)),
      maybe(dice.between(4, 20) / 4),
      dice.between(0, 40),
      dice.between(2019, 2024),
      dice.pick(["new,sale", "sale", "", "eco,new,gift"]),
      dice.between(0, 15),
    ]),
    insert("orders", 120, (id) => {
      const placed = instant(130)
      return [
        id,
        dice.between(1, 26),
        dice.pick(["paid", "paid", "shipped", "shipped", "new", "cancelled", "refunded"]),
        money(900),
        dice.chance(0.5) ? null : money(20),
        moment(placed),
        dice.chance(0.4) ? null : `${moment(placed + dice.between(600, 9 * DAY))}.${dice.between(100, 999)}`,
        Number(moment(placed).slice(0, 10).replaceAll("-", "")),
        dice.pick([null, null, "", "SAVE10", "save10", "VIP20"]),
        dice.pick([null, "gift wrap", "Call first!\nThanks", "  urgent  "]),
      ]
    }),
    insert("items", 270, (id) => [Math.ceil(id / 2.5), id % 3, dice.between(1, 14), dice.between(1, 6), money(150)]),
    insert("events", 240, (id) => {
      const at = instant(20)
      return [
        id,
        maybe(String(dice.between(1, 12))),
        dice.pick(["view", "view", "view", "cart", "cart", "buy", "login"]),
        at * 1000 + dice.between(0, 999),
        moment(at).slice(0, 10),
        `https://${dice.pick(["shop", "m"])}.example.com${dice.pick(PAGES)}`,
        `192.0.2.${dice.between(1, 20)}`,
        maybe(dice.between(5, 3000)),
        moment(dice.between(1, 4000)).slice(11),
        json({
          device: { os: dice.pick(["ios", "android"]) },
          amount: Number(money(50)),
          ids: [dice.between(1, 4), 9],
          ok: dice.chance(0.7),
        }),
      ]
    }),
    insert("staff", 14, (id) => [
      id,
      `${dice.pick(NAMES)}${id}`,
      id === 1 ? null : Math.floor(id / 2),
      maybe(dice.pick(["sales", "ops", "dev"])),
      dice.between(6, 14) * 5000,
      maybe(dice.between(0, 4000) / 8),
      moment(instant(2000) - 2000 * DAY).slice(0, 10),
    ]),
  ]
}
