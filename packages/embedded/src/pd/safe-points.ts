export interface ServiceSafePoint {
  readonly serviceId: string
  readonly safePoint: bigint
  /** In clock milliseconds. */
  readonly expiresAt: number
}

/** TiDB's own entry, which never expires. */
export const gcWorker = "gc_worker"

/** How far garbage collection has come, and the services that hold it back. */
export class SafePoints {
  private readonly services = new Map<string, ServiceSafePoint>()

  constructor(
    private readonly now: () => number,
    /** What GetGCSafePoint shows. */
    public collected: bigint,
  ) {
    this.update(gcWorker, collected, Number.POSITIVE_INFINITY)
  }

  /** The entries of other services than TiDB that have not expired. */
  get holds(): ReadonlyArray<ServiceSafePoint> {
    return this.live().filter((service) => service.serviceId !== gcWorker)
  }

  /** Gives the entry with the least safe point. A value below that is not stored, and nothing says so. */
  update(serviceId: string, safePoint: bigint, ttlSeconds: number): ServiceSafePoint {
    if (ttlSeconds <= 0) this.services.delete(serviceId)
    else if (this.services.size === 0 || safePoint >= this.least().safePoint) {
      this.services.set(serviceId, { serviceId, safePoint, expiresAt: this.now() + ttlSeconds * 1000 })
    }
    return this.least()
  }

  private least(): ServiceSafePoint {
    return this.live().reduce((least, service) => (service.safePoint < least.safePoint ? service : least))
  }

  private live(): ReadonlyArray<ServiceSafePoint> {
    for (const service of this.services.values()) {
      if (service.expiresAt < this.now()) this.services.delete(service.serviceId)
    }
    return [...this.services.values()]
  }
}
