import { createApi } from './server/api.js'

const mountApi = ({ middlewares }) => void middlewares.use('/api', createApi())

export default {
  server: { host: '127.0.0.1' },
  plugins: [{ name: 'api', configureServer: mountApi, configurePreviewServer: mountApi }],
}
