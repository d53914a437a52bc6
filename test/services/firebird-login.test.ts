import { expect, test } from 'vitest';
import { useDatabase } from '../support/sql-servers.js';

const db = useDatabase('Firebird');

async function firstColumn(settings, query) {
  const { pool, ask } = await db.open(settings);
  const { rows } = await ask(query).finally(() => pool.close());
  return rows.map(([value]) => value);
}

test('users log in whose salt starts with a zero, which the server then sends short', async () => {
  // Salts are random, and one in 16 does.
  await db.sql(...Array.from({ length: 400 }, (_, index) => `CREATE USER U${index} PASSWORD 'secret'`));
  const query =
    "SELECT FIRST 4 plg$user_name FROM plg$srp WHERE plg$salt < x'10' AND plg$user_name STARTING 'U' ORDER BY plg$salt";
  const users = await firstColumn(`Database=${db.path('security.fdb')}`, query);
  expect(users).toHaveLength(4);
  for (const user of users)
    expect(await firstColumn(`Username=${user}\nPassword=secret`, db.select('CURRENT_USER'))).toEqual([user]);
});
