import { undiciTransport } from 'shallot-http'

try {
  console.log(typeof undiciTransport())
} catch (error) {
  console.log(error.message)
}
