// Imported on demand, so that programs which never reach a cluster do not pay for loading gRPC.
export { Client, credentials } from "@grpc/grpc-js"
