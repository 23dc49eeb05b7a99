import { asBuffer } from "#core/codec/bytes"
import { PD } from "../generated/pdpb.js"
import { Tikv } from "../generated/tikvpb.js"
import type { Channel } from "./channel.js"
import type { Exchange } from "./exchange.js"
import { CommandStream, commands, OrderedStream, type Respond, startTimeout, timedOut } from "./multiplexed.js"
import { type Call, type Failure, GrpcStatus } from "./transport.js"

/** A larger request gets a call of its own, so that it does not hold up the small ones. */
const MAX_COMMAND_BYTES = 4096

/** The calls to one server. */
export class Connection {
  private readonly timestamps: OrderedStream
  private readonly commands: CommandStream
  private readonly unaryCalls = new Set<Exchange>()
  private servesCommands = true

  constructor(private readonly channel: Channel) {
    this.timestamps = new OrderedStream((listener) => channel.open(PD.Tso.path, listener))
    this.commands = new CommandStream((listener) => channel.open(Tikv.BatchCommands.path, listener))
  }

  /** Gives the way to cancel the call, if it has one. */
  send(call: Call, respond: Respond): (() => void) | undefined {
    const request = asBuffer(call.request)
    const command = this.servesCommands && request.length <= MAX_COMMAND_BYTES ? commands.get(call.path) : undefined
    if (call.path === PD.Tso.path) {
      this.timestamps.send(request, call.timeoutMillis, respond)
    } else if (command !== undefined) {
      this.commands.send(command, request, call.timeoutMillis, (result) => {
        if (result instanceof Uint8Array || result.code !== GrpcStatus.Unimplemented) return respond(result)
        this.servesCommands = false
        this.sendUnary(call, respond)
      })
    } else {
      return this.sendUnary(call, respond)
    }
    return undefined
  }

  private sendUnary({ path, request, timeoutMillis }: Call, respond: Respond): () => void {
    const replies: Array<Buffer> = []
    const forget = () => {
      clearTimeout(timer)
      this.unaryCalls.delete(call)
    }
    const onEnd = (failure: Failure | undefined) => {
      forget()
      if (failure !== undefined)
        respond(failure.code === GrpcStatus.DeadlineExceeded ? timedOut(timeoutMillis) : failure)
      else if (replies.length === 1) respond(replies.pop()!)
      else respond({ code: GrpcStatus.Unknown, details: `the server sent ${replies.length} replies to one request` })
    }
    const call = this.channel.open(path, { onMessage: (reply) => replies.push(reply), onEnd }, timeoutMillis)
    const timer = startTimeout(() => call.end(timedOut(timeoutMillis)), timeoutMillis)
    this.unaryCalls.add(call)
    call.writeLast(request)
    return () => {
      forget()
      call.cancel()
    }
  }

  /** Fails the calls in flight in a way that makes their callers try again. */
  close(): void {
    const closed = { code: GrpcStatus.Unavailable, details: "the connection was closed" }
    this.timestamps.close(closed)
    this.commands.close(closed)
    for (const call of this.unaryCalls) call.end(closed)
    this.channel.close()
  }
}
