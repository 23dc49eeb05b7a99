export interface Finding {
  readonly status: "ok" | "warning" | "failed"
  readonly subject: string
  readonly detail: string
  /** What to change. */
  readonly advice?: string | undefined
}

export const ok = (subject: string, detail: string): Finding => ({ status: "ok", subject, detail })

export const warning = (subject: string, detail: string, advice: string): Finding => ({
  status: "warning",
  subject,
  detail,
  advice,
})

export const failed = (subject: string, detail: string, advice?: string): Finding => ({
  status: "failed",
  subject,
  detail,
  advice,
})

/** Judges a server that answered by its version. One that states none, as test stores do, passes. */
export function byVersion(subject: string, detail: string, version: string): Finding {
  const match = /(\d+)\.(\d+)\.\d+/.exec(version)
  const number = match === null ? 0 : Number(match[1]) * 100 + Number(match[2])
  if (number === 0) return ok(subject, detail)
  const described = `${detail}, version ${match![0]}`
  if (number < 605) return failed(subject, described, "tistream supports 6.5 to 8.5; upgrade the cluster")
  if (number > 805)
    return warning(
      subject,
      described,
      "tistream supports 6.5 to 8.5; compare its answers with TiDB's before you rely on them",
    )
  return ok(subject, described)
}

const WARNING_DAYS = 14

export function byExpiry(subject: string, validTo: Date, now: number): Finding {
  const day = validTo.toISOString().slice(0, 10)
  const daysLeft = (validTo.getTime() - now) / 86_400_000
  if (daysLeft < 0) return failed(subject, `expired on ${day}`, "Renew the certificate")
  return daysLeft < WARNING_DAYS
    ? warning(subject, `expires on ${day}`, "Renew the certificate soon")
    : ok(subject, `valid until ${day}`)
}
