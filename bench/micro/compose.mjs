import koaCompose from 'koa-compose'
import { compose } from 'shallot-http'
import { clientWith } from './clients.mjs'
import { minus, nanoseconds, per, ratio, times } from './figures.mjs'
import { takeTurns } from './turns.mjs'

const DEPTHS = [0, 1, 10, 100]
const STYLES = {
  'await next()': async (_ctx, next) => {
    await next()
  },
  'return next()': (_ctx, next) => next(),
}

/** `compose` beside koa-compose. Both get the same layers, context and innermost function. */
export async function measureCompose(plan) {
  const costs = [['', 'Shallot', 'koa-compose', 'ratio']]
  const growth = [['', 'at 10', 'at 100', 'ratio']]
  const targets = []
  for (const [style, layer] of Object.entries(STYLES)) {
    const series = await withContext((ctx, response) => takeTurns(onions(layer, ctx, response), plan))
    const slope = (side, depth) => per(minus(series[`${side} ${depth}`], series[`${side} 0`]), depth)
    for (const depth of DEPTHS) {
      costs.push(row(`${style} x ${depth}`, series[`Shallot ${depth}`], series[`koa-compose ${depth}`]))
    }
    const slopes = [slope('Shallot', 100), slope('koa-compose', 100)]
    costs.push(row(`${style}, per layer`, ...slopes))
    targets.push({ name: `compose, per layer / koa-compose: ${style}`, measured: ratio(...slopes), atMost: 1.2 })
    for (const side of ['Shallot', 'koa-compose']) {
      const [few, many] = [slope(side, 10), slope(side, 100)]
      growth.push([`${side}, ${style}`, nanoseconds(few), nanoseconds(many), times(many, few)])
    }
  }
  const tables = [
    { title: 'compose, ns per call (per layer: the slope from 0 to 100)', rows: costs },
    { title: 'Scaling with layers, ns per layer', rows: growth },
  ]
  return { tables, targets }
}

const row = (name, ours, theirs) => [name, nanoseconds(ours), nanoseconds(theirs), times(ours, theirs)]

/** Only a client makes a Context, so a layer lends its own for as long as `work` takes. */
async function withContext(work) {
  let result
  const lend = async (ctx, next) => {
    result = await work(ctx, await next())
  }
  await clientWith([lend]).get('/', { timeout: false })
  return result
}

function onions(layer, ctx, response) {
  const subjects = {}
  for (const depth of DEPTHS) {
    const layers = Array(depth).fill(layer)
    subjects[`Shallot ${depth}`] = subject(compose(layers), ctx, response)
    subjects[`koa-compose ${depth}`] = subject(koaCompose(layers), ctx, response)
  }
  return subjects
}

function subject(onion, ctx, response) {
  const calls = 100
  let arrivals = 0
  const innermost = () => {
    arrivals++
    ctx.response = response
    return Promise.resolve(response)
  }
  const run = async () => {
    arrivals = 0
    for (let count = 1; count <= calls; count++) {
      ctx.response = undefined
      const answer = (await onion(ctx, innermost)) ?? ctx.response
      if (answer !== response || arrivals !== count) throw new Error('Expected the innermost answer, once per call')
    }
  }
  return { calls, run }
}
