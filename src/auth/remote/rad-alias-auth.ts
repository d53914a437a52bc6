import { AttributeList, Type } from '../../backends/radius/attributes.js';
import { MAX_PASSWORD_BYTES } from '../../backends/radius/packet.js';
import { radiusSection } from '../../backends/radius/settings.js';
import { oneLine } from '../../base/text.js';
import { defineSettings, derive, setting } from '../../config/declare.js';
import { revealPassword } from '../../config/passwords.js';
import { text } from '../../config/values.js';
import type { AuthModule } from '../module.js';
import type { AuthRequest } from '../request.js';
import { includeAliases, type Login, RADIUS_EVENTS, radiusAuthenticator } from './radius-authenticator.js';

const NAME = 'RadAliasAuth';
const radius = radiusSection(NAME, 'auth');

const declared = defineSettings(NAME, {
  includeAliases,
  user: setting('FixedUsername', text(128), '', "The User-Name of every request, instead of the sender's alias."),
  password: setting('FixedPassword', text(), '', 'The User-Password of every request, instead of the user name.'),
});

const settings = derive(async (reader) => {
  const values = await reader.get(declared);
  const { keyFilled } = await reader.get(radius);
  const password = await revealPassword(reader, NAME, 'FixedPassword', values.password, keyFilled);
  if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES) {
    reader.diagnostics.add(
      'error',
      reader.origin(NAME, 'FixedPassword'),
      `FixedPassword: RADIUS takes at most ${MAX_PASSWORD_BYTES} bytes`,
    );
  }
  return { ...values, password };
}, declared);

export const radAliasAuth: AuthModule = {
  name: NAME,
  events: RADIUS_EVENTS,
  config: [radius, settings],
  require: radius.require,
  create(context) {
    const fixed = context.config.get(settings);
    const loginOf = ({ userName, from }: AuthRequest): Login => {
      const user = oneLine(fixed.user || userName || from.ip);
      return { attributes: new AttributeList().text(Type.userName, user), password: fixed.password || user };
    };
    return radiusAuthenticator(
      loginOf,
      { ...context.config.get(radius), includeAliases: fixed.includeAliases },
      context,
    );
  },
};
