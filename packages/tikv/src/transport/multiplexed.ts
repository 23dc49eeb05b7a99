// Many calls over one gRPC stream, which costs far less than a gRPC call for each.
import * as tikvpb from "../generated/tikvpb.js"
import type { Exchange, Listener } from "./exchange.js"
import { type Failure, GrpcStatus } from "./transport.js"

export type Respond = (result: Uint8Array | Failure) => void

export const timedOut = (millis: number): Failure => ({
  code: GrpcStatus.DeadlineExceeded,
  details: `no answer within ${millis / 1000} s`,
})

/** Node takes a longer delay for 1 ms. */
const LONGEST_TIMER_MILLIS = 2 ** 31 - 1

export const startTimeout = (expire: () => void, millis: number): NodeJS.Timeout =>
  setTimeout(expire, Math.min(millis, LONGEST_TIMER_MILLIS))

interface Pending {
  readonly respond: Respond
  readonly timeoutMillis: number
  readonly deadline: number
  /** The stream's count of replies when the call was sent. */
  readonly repliesBefore: number
}

/** Calls in flight on a stream. When it ends they all fail, and the next call opens another. */
abstract class Multiplexed {
  private pending = new Map<number, Pending>()
  private stream: Exchange | undefined
  private nextId = 0
  private replies = 0
  /** Due no later than the first deadline. A timer for each call would cost as much as sending it. */
  private alarm: { readonly at: number; readonly timer: NodeJS.Timeout } | undefined

  constructor(private readonly open: (listener: Listener) => Exchange) {}

  protected abstract receive(message: Buffer): void

  protected register(timeoutMillis: number, respond: Respond): number {
    const id = this.nextId++
    const deadline = performance.now() + timeoutMillis
    this.pending.set(id, { respond, timeoutMillis, deadline, repliesBefore: this.replies })
    this.wakeBy(deadline)
    return id
  }

  private wakeBy(at: number): void {
    if (this.alarm !== undefined && this.alarm.at <= at) return
    clearTimeout(this.alarm?.timer)
    this.alarm = { at, timer: startTimeout(() => this.expire(), Math.max(1, Math.ceil(at - performance.now()))) }
  }

  private expire(): void {
    this.alarm = undefined
    const now = performance.now()
    for (const [id, { deadline, timeoutMillis, repliesBefore }] of this.pending) {
      if (deadline > now) this.wakeBy(deadline)
      else if (this.replies === repliesBefore) this.close(timedOut(timeoutMillis))
      else this.abandon(id, timedOut(timeoutMillis))
    }
  }

  /** Gives up on one call of a stream that is otherwise alive. */
  protected abandon(id: number, failure: Failure): void {
    this.answer(id, failure)
  }

  protected oldestId(): number | undefined {
    return this.pending.keys().next().value
  }

  protected answer(id: number, result: Uint8Array | Failure): void {
    const call = this.pending.get(id)
    if (call === undefined) return
    this.pending.delete(id)
    // An old Map makes its new tables in the old generation too, where they keep past calls until a full collection.
    if (this.pending.size === 0) this.pending = new Map()
    call.respond(result)
  }

  protected write(message: Buffer): void {
    this.stream ??= this.open({
      onMessage: (reply) => {
        this.replies++
        this.receive(reply)
      },
      onEnd: (failure) =>
        this.close(failure ?? { code: GrpcStatus.Unavailable, details: "the server closed the stream" }),
    })
    this.stream.write(message)
  }

  close(failure: Failure): void {
    const stream = this.stream
    this.stream = undefined
    stream?.cancel()
    clearTimeout(this.alarm?.timer)
    this.alarm = undefined
    for (const id of [...this.pending.keys()]) this.answer(id, failure)
  }
}

/** A stream that answers each message with one message, in order: PD's Tso. */
export class OrderedStream extends Multiplexed {
  send(request: Buffer, timeoutMillis: number, respond: Respond): void {
    this.register(timeoutMillis, respond)
    this.write(request)
  }

  protected receive(message: Buffer): void {
    this.answer(this.oldestId() ?? -1, message)
  }

  // A late reply would be taken for that of the next call.
  protected override abandon(_id: number, failure: Failure): void {
    this.close(failure)
  }
}

type Command = keyof tikvpb.BatchCommandsRequestRequest

/** By the path of its call, the field of each command in a request and in a response. */
export const commands: ReadonlyMap<string, Command> = new Map([
  [tikvpb.Tikv.KvGet.path, "get"],
  [tikvpb.Tikv.KvBatchGet.path, "batchGet"],
  [tikvpb.Tikv.KvPrewrite.path, "prewrite"],
  [tikvpb.Tikv.KvCommit.path, "commit"],
])

function commandReply(response: tikvpb.BatchCommandsResponseResponse | undefined): Uint8Array | undefined {
  for (const command of commands.values()) if (response?.[command] !== undefined) return response[command]
  return undefined
}

/** TiKV's BatchCommands. Calls made in the same tick share a message. */
export class CommandStream extends Multiplexed {
  private requests: Array<tikvpb.BatchCommandsRequestRequestInit> = []
  private requestIds: Array<bigint> = []

  send(command: Command, request: Buffer, timeoutMillis: number, respond: Respond): void {
    if (this.requests.length === 0) process.nextTick(() => this.flush())
    this.requests.push({ [command]: request })
    this.requestIds.push(BigInt(this.register(timeoutMillis, respond)))
  }

  private flush(): void {
    const batch = this.take()
    if (batch.requests.length > 0) this.write(tikvpb.BatchCommandsRequest.encode(batch))
  }

  private take(): { requests: CommandStream["requests"]; requestIds: Array<bigint> } {
    const batch = { requests: this.requests, requestIds: this.requestIds }
    this.requests = []
    this.requestIds = []
    return batch
  }

  protected receive(message: Buffer): void {
    let batch: tikvpb.BatchCommandsResponse
    try {
      batch = tikvpb.BatchCommandsResponse.decode(message)
    } catch (error) {
      this.close({ code: GrpcStatus.Internal, details: (error as Error).message })
      return
    }
    for (const [index, id] of batch.requestIds.entries()) {
      const reply = commandReply(batch.responses[index])
      this.answer(Number(id), reply ?? { code: GrpcStatus.Unknown, details: "the store dropped the request" })
    }
  }

  override close(failure: Failure): void {
    this.take()
    super.close(failure)
  }
}
