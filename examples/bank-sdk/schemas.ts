import { z } from 'zod'

export const Account = z.object({ id: z.string(), ownerName: z.string(), balanceCents: z.int(), openedAt: z.date() })
export const Transfer = z.object({ id: z.string(), amountCents: z.int(), executeAt: z.date() })
export const Upload = z.object({ id: z.string(), uploadUrl: z.url() })
export const Receipt = z.object({ id: z.string(), sizeBytes: z.int(), confirmedAt: z.date() })

export interface NewTransfer {
  fromAccount: string
  toAccount: string
  amountCents: number
  executeAt?: Date
}
