import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  chownSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll } from 'vitest';
import type { Result } from '../../src/backends/sql/driver.js';
import { Pool } from '../../src/backends/sql/pool.js';
import { Query } from '../../src/backends/sql/query.js';
import { defineSqlSection } from '../../src/backends/sql/section.js';
import { loadConfig } from '../../src/config/load.js';
import { parseTemplate } from '../../src/config/template.js';
import { freePort, LOOPBACK, run } from './daemon.js';
import { FakeClock } from './fake-clock.js';

const PASSWORD = 'se;cret';
/** The servers will not run as root. */
const ACCOUNT = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
const section = defineSqlSection('Test', {});

/** A real database in a temporary folder. Of the files that SQLite and ODBC use, "the server" is our child processes. */
class Database {
  folder: string;
  port: number;
  /** The lines of a section that uses it. */
  settings: string;
  command?: string[];
  env = {};
  killSignal = 'SIGKILL';
  #child;

  get #options() {
    return { ...ACCOUNT, cwd: this.folder, env: { PATH: process.env.PATH, LANG: 'C.UTF-8', ...this.env } };
  }

  path(name) {
    return join(this.folder, name);
  }

  prepare(command, input?) {
    const { status, stdout, stderr } = run(command, { ...this.#options, input });
    if (status !== 0) throw new Error(`${command[0]} failed: is it installed?\n${stdout}${stderr}`);
  }

  login(driver, database, user) {
    this.settings = `Driver=${driver}\nHost=${LOOPBACK}:${this.port}\nDatabase=${database}\nUsername=${user}\nPassword=${PASSWORD}\n`;
  }

  async start() {
    if (!this.command) return;
    this.#child = spawn(this.command[0], this.command.slice(1), { ...this.#options, stdio: 'ignore' });
    for (let tries = 0; ; tries++) {
      const failure = await this.sql(this.select('1')).then(
        () => undefined,
        (error) => error,
      );
      if (!failure) return;
      if (this.#child.exitCode !== null || tries > 200) throw failure;
      await sleep(100);
    }
  }

  async kill() {
    const child = this.#child;
    if (!child) return killDriverProcesses();
    if (child.exitCode !== null || child.signalCode !== null) return;
    child.kill(this.killSignal);
    await once(child, 'exit');
  }

  select(columns) {
    return `SELECT ${columns}${this.settings.includes('Firebird') ? ' FROM rdb$database' : ''}`;
  }

  /** A pool with fake time, and `ask(template, values)`. `lines` win over the usual settings. */
  async open(lines = '') {
    const { config } = await loadConfig('', { text: `[Test]\n${lines}\n${this.settings}` }, [section]);
    const { target } = config.get(section);
    const clock = new FakeClock();
    const pool = new Pool(target, clock);
    const ask = async (text, values = {}) =>
      pool.run(new Query(parseTemplate(text, Object.keys(values)), target.driver.dialect), (name) => values[name]);
    return { pool, clock, ask };
  }

  /** Runs statements on a connection of their own, and resolves to the rows of the last. */
  async sql(...statements) {
    const { pool, ask } = await this.open();
    try {
      let result: Result;
      for (const statement of statements) result = await ask(statement);
      return result.rows;
    } finally {
      await pool.close();
    }
  }
}

/** Those of this test worker that hold a connection. */
export function driverProcesses() {
  const children = readFileSync(`/proc/${process.pid}/task/${process.pid}/children`, 'utf8').split(' ').filter(Boolean);
  return children.filter((pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('--eval')).map(Number);
}

async function killDriverProcesses() {
  for (const pid of driverProcesses()) process.kill(pid, 'SIGKILL');
}

const firstIn = (folder, name) =>
  readdirSync(folder)
    .map((entry) => join(folder, entry, name))
    .findLast((path) => existsSync(path));

const SETUPS = {
  SQLite(db) {
    writeFileSync(db.path('gk.db'), '');
    db.settings = `Driver=SQLite\nDatabase=${db.path('gk.db')}\n`;
  },
  ODBC(db) {
    writeFileSync(db.path('odbc.ini'), `[billing]\nDriver=SQLite3\nDatabase=${db.path('gk.db')}\nTimeout=60000\n`);
    process.env.ODBCINI = db.path('odbc.ini');
    db.settings = 'Driver=ODBC\nDatabase=billing\n';
  },
  PostgreSQL(db) {
    const bin = firstIn('/usr/lib/postgresql', 'bin');
    writeFileSync(db.path('password'), PASSWORD);
    db.prepare([`${bin}/initdb`, '-D', 'data', '-U', 'gk', '--pwfile=password', '-A', 'scram-sha-256', '--no-sync']);
    db.command = [`${bin}/postgres`, '-D', 'data', '-h', LOOPBACK, '-p', db.port, '-k', db.folder, '-F'];
    // Its crash stop. SIGKILL would leave the sessions' processes behind.
    db.killSignal = 'SIGQUIT';
    db.login('PostgreSQL', 'postgres', 'gk');
  },
  MySQL(db) {
    const options = [
      '--no-defaults',
      `--datadir=${db.path('data')}`,
      '--innodb-log-file-size=8M',
      '--skip-name-resolve',
    ];
    db.prepare(['mariadb-install-db', ...options, '--skip-test-db']);
    const setup = [
      'CREATE DATABASE IF NOT EXISTS billing CHARACTER SET utf8mb4',
      ...[LOOPBACK, 'localhost'].map((host) => `GRANT ALL ON *.* TO gk@'${host}' IDENTIFIED BY '${PASSWORD}'`),
    ];
    writeFileSync(db.path('init.sql'), `${setup.join(';\n')};\n`);
    const files = [`--socket=${db.path('socket')}`, `--init-file=${db.path('init.sql')}`];
    db.command = ['/usr/sbin/mariadbd', ...options, ...files, `--bind-address=${LOOPBACK}`, `--port=${db.port}`];
    db.login('MySQL', 'billing', 'gk');
  },
  Firebird(db) {
    const home = firstIn('/usr/lib', 'firebird/3.0');
    for (const name of ['plugins', 'intl', 'firebird.msg']) symlinkSync(join(home, name), db.path(name));
    const security = db.path('security.fdb');
    const conf = `RemoteBindAddress = ${LOOPBACK}\nRemoteServicePort = ${db.port}\nSecurityDatabase = ${security}\n`;
    writeFileSync(db.path('firebird.conf'), conf);
    db.env = { FIREBIRD: db.folder, FIREBIRD_LOCK: db.folder, FIREBIRD_TMP: db.folder };
    const create = (path) => `CREATE DATABASE '${path}' DEFAULT CHARACTER SET UTF8;\n`;
    db.prepare(['isql-fb', '-b', '-q', '-u', 'SYSDBA'], create(security));
    db.prepare(
      ['isql-fb', '-b', '-q', '-u', 'SYSDBA'],
      `${create(db.path('gk.fdb'))}CREATE USER SYSDBA PASSWORD '${PASSWORD}';\nCOMMIT;\n`,
    );
    db.command = ['/usr/sbin/firebird'];
    db.login('Firebird', db.path('gk.fdb'), 'SYSDBA');
  },
};

export const DRIVERS = Object.keys(SETUPS);

/** For the tests of the suite that calls it. */
export function useDatabase(driver) {
  const db = new Database();
  beforeAll(async () => {
    db.folder = mkdtempSync(join(tmpdir(), 'nodegk-'));
    if (ACCOUNT.uid) chownSync(db.folder, ACCOUNT.uid, ACCOUNT.gid);
    db.port = await freePort();
    SETUPS[driver](db);
    await db.start();
  });
  afterAll(async () => {
    await db.kill();
    rmSync(db.folder, { recursive: true, force: true, maxRetries: 5 });
  });
  return db;
}
