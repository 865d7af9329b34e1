const CALL_START = Symbol('call start')
const LAST_TRIP_END = Symbol('last trip end')

/** Two ordinary middleware that print what happens: `calls` goes outermost and `trips` innermost. */
export function startTimeline() {
  const start = performance.now()
  const since = (time) => `${Math.round(performance.now() - time)} ms`
  const print = (kind, detail) => console.log(`${since(start).padStart(9)}  ${kind.padEnd(9)} ${detail}`)
  let wasAskedToPause = false

  async function calls(ctx, next) {
    ctx.state[CALL_START] = performance.now()
    print('call', `${ctx.request.method} ${ctx.request.url.pathname}`)
    const response = await next()
    if (response.meta.cache === 'hit') print('  cache', 'hit, no trip')
    if (response.meta.shared) print('  shared', "another call's trip")
    if (response.ok) print('done', response.text())
  }

  async function trips(ctx, next) {
    if (ctx.state[LAST_TRIP_END]) print('  wait', since(ctx.state[LAST_TRIP_END]))
    else if (wasAskedToPause) print('  held', since(ctx.state[CALL_START]))
    try {
      const { status, statusText, headers } = await next()
      wasAskedToPause = headers.has('retry-after')
      const advice = wasAskedToPause ? `, Retry-After: ${headers.get('retry-after')}` : ''
      print('  trip', `#${ctx.attempts}: ${status} ${statusText}${advice}`)
    } catch (error) {
      print('  trip', `#${ctx.attempts}: ${error.name}`)
      throw error
    } finally {
      ctx.state[LAST_TRIP_END] = performance.now()
    }
  }

  return { calls, trips, print, printFailure: (error) => print('fail', `${error.name}: ${error.message}`) }
}
