import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { departures, operationFor, responseDepartures } from './openapi.js';

export const HTTP = '[Http]\nPort=7080\nBind=0.0.0.0\n';

export const basic = (user, password) => ({
  Authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
});

/** One HTTP connection in a Lab. */
class HttpConnection {
  bytes = Buffer.alloc(0);
  closed = false;

  constructor(
    private readonly lab,
    readonly stream,
  ) {
    const data = (chunk) => {
      this.bytes = Buffer.concat([this.bytes, chunk]);
    };
    stream.attach({ data, closed: () => Object.assign(this, { closed: true }) });
  }

  /** A header that is undefined is left out. */
  send(method, url, headers = {}) {
    const lines = Object.entries({ Host: `${this.stream.remote.ip}:${this.stream.remote.port}`, ...headers })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `${name}: ${value}\r\n`);
    this.stream.write(`${method} ${url} HTTP/1.1\r\n${lines.join('')}\r\n`);
    return this.lab.settle();
  }

  /** The next whole response, if it has come. */
  take(hasBody = true) {
    const end = this.bytes.indexOf('\r\n\r\n');
    if (end < 0) return undefined;
    const [first, ...lines] = this.bytes.toString('latin1', 0, end).split('\r\n');
    const headers = Object.fromEntries(
      lines.map((line) => /^(.*?): (.*)$/.exec(line)).map(([, name, value]) => [name.toLowerCase(), value]),
    );
    const last = end + 4 + (hasBody ? Number(headers['content-length'] ?? 0) : 0);
    if (this.bytes.length < last) return undefined;
    const body = this.bytes.subarray(end + 4, last);
    this.bytes = this.bytes.subarray(last);
    const json = headers['content-type'] === 'application/json' && body.length > 0 ? JSON.parse(body) : undefined;
    return { status: Number(first.split(' ')[1]), headers, body, text: body.toString(), json };
  }

  /** Waits in real time, as for a password check or a reload. */
  async response(hasBody = true) {
    for (;;) {
      await this.lab.settle();
      const response = this.take(hasBody);
      if (response) return response;
      if (this.closed) throw new Error('the connection closed without a response');
      await sleep(1);
    }
  }

  async ask(method, url, headers = {}) {
    await this.send(method, url, headers);
    return this.response(method !== 'HEAD');
  }
}

/** It is the same for every gatekeeper. */
let description: object | undefined;

/** A client of a Lab gatekeeper that has `HTTP` in its config. It holds each response to the OpenAPI description. */
export function httpClient(lab, gk, { ip = lab.newIp(), port = 7080, host = gk.ras.ip, headers: always = {} } = {}) {
  const connect = (): Promise<HttpConnection> =>
    lab.finish(
      new Promise((resolve, reject) => {
        lab
          .socketsFor([`${ip}/32`])
          .connect({ ip: host, port }, { ip, port: 0 }, (stream) =>
            stream instanceof Error ? reject(stream) : resolve(new HttpConnection(lab, stream)),
          );
      }),
    );
  const unchecked = async (method, url, headers) => {
    const connection = await connect();
    const response = await connection.ask(method, url, { ...always, ...headers });
    connection.stream.close();
    await lab.settle();
    return response;
  };
  const learn = async () => {
    if (description) return;
    const { status, json } = await unchecked('GET', '/api/openapi.json');
    if (status === 200) description = json;
  };
  const ask = async (method, url, headers = {}) => {
    await learn();
    const response = await unchecked(method, url, headers);
    const operation = description && operationFor(description, method, url);
    if (operation) expect(responseDepartures(description, operation, response)).toEqual([]);
    return response;
  };
  return {
    connect,
    ask,
    get: (url, headers?) => ask('GET', url, headers),
    /** The samples, by their name and labels as they are written. */
    async metrics() {
      const lines = (await ask('GET', '/metrics')).text.split('\n').filter((line) => /^\w/.test(line));
      return Object.fromEntries(
        lines.map((line) => /^(.*) (\S+)$/.exec(line)).map(([, name, value]) => [name, Number(value)]),
      );
    },
    /** Opens the event stream. `take` gives the events since its last call. */
    async events(query = '') {
      await learn();
      const connection = await connect();
      expect((await connection.ask('GET', `/api/events${query}`, always)).status).toBe(200);
      const { schema } = description.paths['/api/events'].get.responses[200].content['text/event-stream'];
      const take = async () => {
        await lab.settle();
        const events = [...connection.bytes.toString().matchAll(/^data: (.*)\n\n/gm)].map(([, data]) =>
          JSON.parse(data),
        );
        connection.bytes = Buffer.alloc(0);
        expect(events.flatMap((event) => departures(description, schema, event))).toEqual([]);
        return events;
      };
      return { connection, take };
    },
  };
}
