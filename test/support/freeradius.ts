import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { freePort, LOOPBACK } from './daemon.js';
import { scratchFolder } from './scratch.js';
import { restartable } from './server-lab.js';

/** As in etc/examples/radius-clients.conf. */
export const SECRET = 'change-this-secret';

const configuration = (folder, authPort, acctPort) => `
libdir = /usr/lib/freeradius
localstatedir = ${folder}
logdir = ${folder}
run_dir = ${folder}
max_requests = 16384
security {
  reject_delay = 0
}
thread pool {
  start_servers = 2
  max_servers = 2
  min_spare_servers = 1
  max_spare_servers = 2
}
$INCLUDE ${resolve('etc/examples/radius-clients.conf')}
modules {
  pap {
  }
  chap {
  }
  files {
    filename = ${folder}/users
  }
  detail {
    filename = ${folder}/%{Packet-Type}
  }
}
server default {
  listen {
    type = auth
    ipaddr = ${LOOPBACK}
    port = ${authPort}
  }
  listen {
    type = acct
    ipaddr = ${LOOPBACK}
    port = ${acctPort}
  }
  authorize {
    detail
    chap
    files
    pap
  }
  authenticate {
    Auth-Type PAP {
      pap
    }
    Auth-Type CHAP {
      chap
    }
  }
  accounting {
    detail
  }
}
`;

/** Each finished entry of a detail file, by FreeRADIUS's names. A repeated attribute becomes a list. */
function readDetail(path) {
  const entries = existsSync(path) ? readFileSync(path, 'utf8').split('\n\n').slice(0, -1) : [];
  return entries.map((entry) => {
    const attributes = {};
    for (const [, name, value] of entry.matchAll(/^\t(\S+) = "?(.*?)"?$/gm)) {
      attributes[name] = name in attributes ? [attributes[name], value].flat() : value;
    }
    return attributes;
  });
}

/** A real FreeRADIUS on loopback, with `users` as its users file. It drops an Access-Request that is not signed. */
export async function startFreeRadius(users = '') {
  const folder = scratchFolder();
  const [authPort, acctPort] = [await freePort(), await freePort()];
  writeFileSync(join(folder, 'radiusd.conf'), configuration(folder, authPort, acctPort));
  writeFileSync(join(folder, 'users'), `${users}\n`);
  const command = ['/usr/sbin/freeradius', '-f', '-d', folder, '-l', 'stdout'];
  return {
    ...(await restartable(command, (printed) => printed.includes('Ready to process requests'))),
    entry: `${LOOPBACK}:${authPort}:${acctPort}`,
    requests: () => readDetail(join(folder, 'Access-Request')),
    records: () => readDetail(join(folder, 'Accounting-Request')),
  };
}
