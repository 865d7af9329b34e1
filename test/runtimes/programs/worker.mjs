import { report } from './scenarios.mjs'

export default { test: (_controller, env) => report(env.SCENARIO, env.URL) }
