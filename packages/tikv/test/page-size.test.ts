import { expect, it } from "@effect/vitest"
import { PageSize } from "#tikv/read/page-size"

function pagesOf(rowBytes, paging = {}) {
  const size = new PageSize(paging)
  return Array.from({ length: 5 }, () => {
    const { rows } = size
    size.observe(rows, rows * rowBytes)
    return rows
  })
}

it("grows pages to 3.5 MiB, and leaves out a step that is just short of that", () => {
  expect(pagesOf(64)).toEqual([1024, 4096, 16_384, 57_344, 57_344])
  expect(pagesOf(128)).toEqual([1024, 4096, 28_672, 28_672, 28_672])
})

it("keeps pages between one row and the most that is asked for", () => {
  expect(pagesOf(2 ** 23)).toEqual([1024, 1, 1, 1, 1])
  expect(pagesOf(8, { first: 10, max: 200 })).toEqual([10, 40, 160, 200, 200])
})
