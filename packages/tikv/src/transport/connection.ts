import type * as grpc from "@grpc/grpc-js"
import { asBuffer } from "#core/codec/bytes"
import { PD } from "../generated/pdpb.js"
import { Tikv } from "../generated/tikvpb.js"
import { type Command, CommandStream, type Failure, OrderedStream, type Respond, timedOut } from "./multiplexed.js"
import { type Call, GrpcStatus } from "./transport.js"

const commands = new Map<string, Command>([
  [Tikv.KvGet.path, "get"],
  [Tikv.KvBatchGet.path, "batchGet"],
  [Tikv.KvPrewrite.path, "prewrite"],
  [Tikv.KvCommit.path, "commit"],
])

/** A larger request gets a call of its own, so that it does not hold up the small ones. */
const MAX_COMMAND_BYTES = 4096

const asIs = (bytes: Buffer): Buffer => bytes

/** The channel to one server. */
export class Connection {
  private readonly timestamps: OrderedStream
  private readonly commands: CommandStream
  private readonly unaryCalls = new Set<grpc.ClientUnaryCall>()
  private servesCommands = true
  private closed: Failure | undefined

  constructor(private readonly client: grpc.Client) {
    this.timestamps = new OrderedStream(() => client.makeBidiStreamRequest(PD.Tso.path, asIs, asIs))
    this.commands = new CommandStream(() => client.makeBidiStreamRequest(Tikv.BatchCommands.path, asIs, asIs))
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
    const deadline = Date.now() + timeoutMillis
    const call = this.client.makeUnaryRequest(path, asIs, asIs, asBuffer(request), { deadline }, (error, reply) => {
      this.unaryCalls.delete(call)
      if (error === null) return respond(reply!)
      respond(this.closed ?? (error.code === GrpcStatus.DeadlineExceeded ? timedOut(timeoutMillis) : error))
    })
    this.unaryCalls.add(call)
    return () => call.cancel()
  }

  /** Fails the calls in flight in a way that makes their callers try again. */
  close(): void {
    this.closed = { code: GrpcStatus.Unavailable, details: "the connection was closed" }
    this.timestamps.close(this.closed)
    this.commands.close(this.closed)
    for (const call of this.unaryCalls) call.cancel()
    this.client.close()
  }
}
