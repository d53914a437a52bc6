// Each change in Redis is one of these scripts, and so is atomic. docs/cluster.md lists the keys, which are a stored format.

export const FORMAT = 1;
/** A node that is further behind than this reads the tables again. */
const LOG_LENGTH = 50_000;
/** Longer than a node waits for Redis, and short enough that one that has died holding a lock is not noticed. */
export const LOCK_MS = 4000;
const TOMBSTONE_SECONDS = 30 * 86_400;

/** ARGV starts with the key prefix, the node's name, and the token of its session. */
const COMMON = `
local p, me, token = ARGV[1] .. ':', ARGV[2], ARGV[3]
local function tip() return tonumber(redis.call('GET', p .. 'sequence') or 0) end
local function announce(kind, node, key, value)
  local id = string.format('%d-0', redis.call('INCR', p .. 'sequence'))
  redis.call('XADD', p .. 'log', 'MAXLEN', '~', ${LOG_LENGTH}, id, 'kind', kind, 'node', node, 'key', key, 'value', value)
end
local function release(node)
  redis.call('DEL', p .. 'calls:' .. node, p .. 'held:' .. node, p .. 'used:' .. node, p .. 'alive:' .. node)
  if redis.call('HDEL', p .. 'nodes', node) == 1 then announce('left', node, '', '') end
end
local function describe(description, timeoutMs)
  redis.call('SET', p .. 'alive:' .. me, token, 'PX', timeoutMs)
  if redis.call('HGET', p .. 'nodes', me) ~= description then
    redis.call('HSET', p .. 'nodes', me, description)
    announce('node', me, '', description)
  end
  for _, node in ipairs(redis.call('HKEYS', p .. 'nodes')) do
    if redis.call('EXISTS', p .. 'alive:' .. node) == 0 then release(node) end
  end
end
local function heldBy(callId) return cjson.decode(redis.call('HGET', p .. 'held:' .. me, callId) or '{}') end
local function hold(callId, json)
  local function charge(amounts, sign)
    for limit, amount in pairs(amounts) do
      if redis.call('HINCRBY', p .. 'used:' .. me, limit, sign * amount) == 0 then redis.call('HDEL', p .. 'used:' .. me, limit) end
    end
  end
  charge(heldBy(callId), -1)
  charge(cjson.decode(json), 1)
  if json == '{}' then redis.call('HDEL', p .. 'held:' .. me, callId) else redis.call('HSET', p .. 'held:' .. me, callId, json) end
end
`;

/** A node that was taken for dead, or whose keys are gone, must join again before it changes anything. */
const IN_SESSION = `${COMMON}
local holder = redis.call('GET', p .. 'alive:' .. me)
if not holder then return redis.error_reply('GONE this node has timed out, or the keys have been lost') end
if holder ~= token then return redis.error_reply('TAKEN another node has the name ' .. me) end
`;

export const SCRIPTS = {
  /** Takes the description, the timeout, and an epoch for empty keys. Gives the epoch and the log's position before. */
  join: `${COMMON}
redis.call('SET', p .. 'epoch', ARGV[6], 'NX')
local epoch, before = redis.call('GET', p .. 'epoch'), tip()
if string.match(epoch, '^%d+') ~= '${FORMAT}' then return redis.error_reply('FORMAT the keys are those of a newer nodegk') end
if before == 0 then redis.call('DEL', p .. 'log') end
release(me)
describe(ARGV[4], ARGV[5])
return {epoch, before}`,

  heartbeat: `${IN_SESSION} describe(ARGV[4], ARGV[5]) return tip()`,

  leave: `${IN_SESSION} release(me) return 0`,

  /** Takes a tag and aliases. Gives the log's position, or -1 if one is locked. */
  lock: `${IN_SESSION}
for i = 5, #ARGV do if redis.call('EXISTS', p .. 'lock:' .. ARGV[i]) == 1 then return -1 end end
for i = 5, #ARGV do redis.call('SET', p .. 'lock:' .. ARGV[i], ARGV[4], 'PX', ${LOCK_MS}) end
return tip()`,

  /** Takes a call ID, its amounts by limit, and the maximums to check. Gives a limit that it would exceed, and the log's position. */
  reserve: `${IN_SESSION}
local wanted, held, nodes = cjson.decode(ARGV[5]), heldBy(ARGV[4]), redis.call('HKEYS', p .. 'nodes')
for limit, maximum in pairs(cjson.decode(ARGV[6])) do
  local total = wanted[limit] - (held[limit] or 0)
  for _, node in ipairs(nodes) do total = total + (redis.call('HGET', p .. 'used:' .. node, limit) or 0) end
  if total > maximum then return {limit, tip()} end
end
hold(ARGV[4], ARGV[5])
return {}`,

  /**
   * Takes any number of `Write`s, and gives the log's position. A registration's row, and the value of a drop, start with
   * its "since". A drop that comes too late is announced too, as its sender waits for that.
   */
  write: `${IN_SESSION}
local function since(text) return tonumber(string.match(text, '^[%d.]+')) end
for i = 4, #ARGV, 3 do
  local kind, key, value = ARGV[i], ARGV[i + 1], ARGV[i + 2]
  if kind == 'put' or kind == 'drop' then
    local row = redis.call('HGET', p .. 'registrations', key)
    if not row or since(row) <= since(value) then
      if kind == 'put' then redis.call('HSET', p .. 'registrations', key, value) else redis.call('HDEL', p .. 'registrations', key) end
      announce(kind, me, key, value)
    elseif kind == 'drop' then announce(kind, me, key, value) end
  elseif kind == 'hold' then hold(key, value)
  elseif kind == 'unlock' then
    if redis.call('GET', p .. 'lock:' .. key) == value then redis.call('DEL', p .. 'lock:' .. key) end
  else
    if kind == 'call' then redis.call('HSET', p .. 'calls:' .. me, key, value) end
    if kind == 'ended' then redis.call('HDEL', p .. 'calls:' .. me, key) end
    if kind == 'recorded' then redis.call('SET', p .. 'recorded:' .. key, 1, 'EX', ${TOMBSTONE_SECONDS}) end
    announce(kind, me, key, value)
  end
end
return tip()`,
} as const;

export type ScriptName = keyof typeof SCRIPTS;

/** `end` asks a call's node to end it, and `recorded` tells that node that another has written its record. */
export type Write = readonly [
  kind: 'put' | 'drop' | 'hold' | 'unlock' | 'call' | 'ended' | 'end' | 'recorded',
  key: string,
  value: string,
];

/** A node passes over a kind that it does not know. */
export interface LogEntry {
  readonly kind: Write[0] | 'node' | 'left';
  readonly node: string;
  readonly key: string;
  readonly value: string;
}
