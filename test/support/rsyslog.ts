import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './scratch.js';
import { restartable } from './server-lab.js';

const configuration = (folder) => `
global(workDirectory="${folder}" processInternalMessages="on")
module(load="imuxsock" SysSock.Use="off")
input(type="imuxsock" Socket="${folder}/socket")
template(name="plain" type="string" string="%syslogfacility-text%.%syslogseverity-text% %programname%%msg%\\n")
if $inputname == "imuxsock" then action(type="omfile" file="${folder}/messages" template="plain")
`;

/** A real rsyslog with a socket of its own: it leaves /dev/log alone. */
export async function startRsyslog() {
  const folder = scratchFolder();
  const [file, socket, messages] = ['rsyslog.conf', 'socket', 'messages'].map((name) => join(folder, name));
  writeFileSync(file, configuration(folder));
  const server = await restartable(['/usr/sbin/rsyslogd', '-n', '-iNONE', '-f', file], () => existsSync(socket));
  return {
    ...server,
    socket,
    start() {
      rmSync(socket, { force: true });
      return server.start();
    },
    /** "local1.notice TAG MESSAGE". */
    lines: () => (existsSync(messages) ? readFileSync(messages, 'utf8').split('\n').slice(0, -1) : []),
  };
}
