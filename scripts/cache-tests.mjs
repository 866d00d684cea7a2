#!/usr/bin/env node
// Runs the public suite http-cache-tests against one reverse proxy, then against three that take
// the requests of each test in turn. Everything listens on loopback. See docs/http.md.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import http from 'node:http'
import { createRequire } from 'node:module'
import os from 'node:os'
import path from 'node:path'
import readline from 'node:readline'
import { pathToFileURL } from 'node:url'

const [program, folder, nodes, scheme = 'icp'] = process.argv.slice(2)
if (!folder) {
  console.error('Usage: node scripts/cache-tests.mjs CACHEBED SUITE_FOLDER [NODES [SCHEME]]')
  process.exit(2)
}
const load = name => import(pathToFileURL(path.resolve(folder, name)))

// The suite's server would listen on every address, at a fixed port.
async function startOrigin () {
  Object.assign(process.env, { npm_config_protocol: 'http', npm_config_port: '80', npm_config_pidfile: os.devNull })
  const listen = http.Server.prototype.listen
  let server
  http.Server.prototype.listen = function () { server = listen.call(this, 0, '127.0.0.1') }
  await load('server/server.mjs')
  if (!server.listening) await once(server, 'listening')
  return `127.0.0.1:${server.address().port}`
}

async function score (count) {
  const cluster = spawn(program, ['up', '--scheme', scheme, '--nodes', count, '--set', `http.origin=${await startOrigin()}`],
    { stdio: ['ignore', 'pipe', 'inherit'] })
  process.on('exit', () => cluster.kill())
  const [line] = await once(readline.createInterface(cluster.stdout), 'line')
  const proxies = JSON.parse(line).nodes.map(node => node.http)

  const fetch = createRequire(path.resolve(folder, 'cli.mjs'))('node-fetch')
  const turns = new Map()
  const inTurn = (url, options) => {
    const test = url.split('/')[2]
    turns.set(test, (turns.get(test) ?? -1) + 1)
    return fetch(`http://${proxies[turns.get(test) % proxies.length]}${url}`, options)
  }
  const suites = (await load('tests/index.mjs')).default
  const { runTests, getResults } = await load('client/runner.mjs')
  await runTests(suites, inTurn, false, '', 25)

  const results = getResults()
  for (const kind of ['required', 'optimal', 'check']) {
    const tests = suites.flatMap(suite => suite.tests)
      .filter(test => (test.kind ?? 'required') === kind && test.id in results)
    const failed = tests.filter(test => results[test.id] !== true)
    console.log(`${count} of ${scheme}, ${kind}: ${tests.length - failed.length} of ${tests.length} pass`)
    for (const test of failed) console.log(`  ${test.id}: ${results[test.id].join(': ')}`)
  }
}

if (nodes) {
  await score(nodes)
  process.exit()
}
// The suite keeps its results in module state, so each run takes a process of its own.
for (const count of ['1', '3']) {
  const [status] = await once(spawn(process.execPath, [...process.argv.slice(1), count], { stdio: 'inherit' }), 'exit')
  if (status) process.exit(status)
}
