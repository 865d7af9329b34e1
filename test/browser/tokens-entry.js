// What the auth README's samples import, as globals.
import { createClient } from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { standard } from 'shallot-http/standard'

Object.assign(globalThis, { createClient, auth, oauth2, standard })
