// A line that lacks its own "=" is cut at one inside its value, and part of a password then passes for the key.

const MASK = '***';
/** What addpasswd writes: blocks of 8 bytes in base64, whose padding is the "=". */
const STORED_PASSWORD = /(?<=^|[\s:])(?:[A-Za-z\d+/]{32})*(?:[A-Za-z\d+/]{11}|[A-Za-z\d+/]{22})$/;
const AFTER_SECRET_NAME = /^(\w*(?:password|passphrase|secret|community|pw|authorization|url|servers)[\s:]+).+/i;

/** An entry's key, for a diagnostic. */
export function shownKey({ key, value }: { readonly key: string; readonly value: string }): string {
  const masked = key.replace(AFTER_SECRET_NAME, `$1${MASK}`);
  return value === '' || value === '=' ? masked.replace(STORED_PASSWORD, MASK) : masked;
}
