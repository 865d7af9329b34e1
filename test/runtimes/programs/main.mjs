import { report } from './scenarios.mjs'

await report(...process.argv.slice(2))
