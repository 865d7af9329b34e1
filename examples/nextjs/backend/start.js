import { createBackend } from './server.js'

createBackend().listen(4000, '127.0.0.1', () => console.log('The back end is on http://127.0.0.1:4000'))
