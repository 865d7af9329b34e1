const LAST_TRIP_END = Symbol('last trip end')

/** Two ordinary middleware that print what happens: `calls` goes outermost and `trips` innermost. */
export function startTimeline() {
  const start = performance.now()
  const since = (time) => `${Math.round(performance.now() - time)} ms`
  const print = (kind, detail) => console.log(`${since(start).padStart(9)}  ${kind.padEnd(8)} ${detail}`)

  async function calls(ctx, next) {
    print('call', `${ctx.request.method} ${ctx.request.url.pathname}`)
    const response = await next()
    if (response.meta.cache === 'hit') print('  cache', 'hit, no trip')
    if (response.ok) print('done', response.text())
  }

  async function trips(ctx, next) {
    if (ctx.state[LAST_TRIP_END]) print('  wait', since(ctx.state[LAST_TRIP_END]))
    try {
      const { status, statusText, headers } = await next()
      const advice = headers.has('retry-after') ? `, Retry-After: ${headers.get('retry-after')}` : ''
      print('  trip', `#${ctx.attempts}: ${status} ${statusText}${advice}`)
    } catch (error) {
      print('  trip', `#${ctx.attempts}: ${error.name}`)
      throw error
    } finally {
      ctx.state[LAST_TRIP_END] = performance.now()
    }
  }

  return { calls, trips, printFailure: (error) => print('fail', `${error.name}: ${error.message}`) }
}
