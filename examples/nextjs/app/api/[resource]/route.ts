import type { NextRequest } from 'next/server'
import { NetworkError } from 'shallot-http'
import { api } from '@/lib/api'

// The token may open more of the back end than a page should reach.
const RESOURCES = new Set(['notes', 'profile'])

export async function GET(request: NextRequest, { params }: RouteContext<'/api/[resource]'>): Promise<Response> {
  const { resource } = await params
  if (!RESOURCES.has(resource)) return new Response(null, { status: 404 })
  // A script wants a status, not the redirect that a page gets.
  if (!request.cookies.get('token')?.value) return new Response(null, { status: 401 })

  try {
    const { data, status, meta } = await api.get(`/${resource}`, { signal: request.signal, throwHttpErrors: false })
    return Response.json(data ?? null, {
      status,
      headers: { 'cache-control': 'private, no-store', 'x-cache': meta.cache ?? 'none' },
    })
  } catch (error) {
    // The visitor has left, so nobody reads this.
    if (request.signal.aborted) return new Response(null, { status: 499 })
    if (error instanceof NetworkError) return new Response(null, { status: 502 })
    throw error
  }
}
