// What layers share. A piece belongs here once two of them need it.
export { whyNotResend } from './resend.js'
