import axios from 'axios'
import { createClient } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { axiosAdapter } from 'shallot-http/axios'

Object.assign(globalThis, { auth, axios, axiosAdapter, createClient })
