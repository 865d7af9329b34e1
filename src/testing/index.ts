export { type CheckMiddlewareOptions, checkMiddleware } from './check-middleware.js'
export type { MockCall } from './mock/call.js'
export type { MockReply } from './mock/reply.js'
export { type MockRoutes, type MockTransport, mockTransport } from './mock/transport.js'
