// What a finished file leaves to the next. New kernels would make V8 compile all their callers again, and new memory
// beside the dead one would set off full collections.
import { Kernels } from "./kernels.js"
import { PagePacker } from "./packer.js"
import { Page } from "./page.js"

export interface Tools {
  /** Empty ones, at least one for each column. */
  readonly pages: ReadonlyArray<Page>
  readonly packer: PagePacker
}

/** Weak, so that a process that writes no further file gets the memory back. */
let spare: WeakRef<Tools> | undefined

/** For one file alone. */
export function takeTools(columns: number): Tools {
  const kept = spare?.deref()
  spare = undefined
  if (kept !== undefined && kept.pages.length >= columns) return kept
  const kernels = new Kernels(columns)
  return { pages: Array.from({ length: columns }, (_, at) => new Page(kernels, at)), packer: new PagePacker() }
}

/** Only once the file's last row group is closed. */
export function leaveTools(tools: Tools): void {
  spare = new WeakRef(tools)
}
