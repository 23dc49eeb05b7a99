// Starts the WebAssembly that `scripts/compile-kernels.mjs` makes of a package's `kernels` folder.

/** TypeScript has these types only together with those of browsers. */
declare const WebAssembly: {
  readonly Module: new (code: Uint8Array) => object
  readonly Memory: new (pages: { initial: number; maximum: number }) => { readonly buffer: ArrayBuffer }
  readonly Instance: new (module: object, imports: object) => { readonly exports: unknown }
}

export interface StartedKernels<Exports> {
  readonly exports: Exports
  /** All zeros at first. It takes no room until it is used. */
  readonly memory: Buffer
}

const PAGE_BYTES = 64 * 1024

/**
 * Gives the way to start the code with a memory of its own, which throws where Node cannot do that. A memory never
 * grows: that would detach its buffer, after which V8 checks every typed array of the process for this.
 */
export function kernelStarter<Exports>(base64: string): (memoryBytes: number) => StartedKernels<Exports> {
  let module: object | undefined
  return (memoryBytes) => {
    const pages = Math.ceil(memoryBytes / PAGE_BYTES)
    module ??= new WebAssembly.Module(Buffer.from(base64, "base64"))
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages })
    const { exports } = new WebAssembly.Instance(module, { env: { memory } })
    return { exports: exports as Exports, memory: Buffer.from(memory.buffer) }
  }
}

/** Makes one user of a kernel, when it is first asked for. There is none where WebAssembly cannot start, as under `--jitless`. */
export function whereAvailable<User>(make: () => User): () => User | undefined {
  let made: { readonly user?: User } | undefined
  return () => {
    try {
      made ??= { user: make() }
    } catch {
      made = {}
    }
    return made.user
  }
}
