import { AttributeList, Type } from '../../backends/radius/attributes.js';
import { radiusSection } from '../../backends/radius/settings.js';
import { defineSettings } from '../../config/declare.js';
import { checkedCat } from '../cat-check.js';
import type { AuthContext, AuthModule, AuthResult } from '../module.js';
import type { AuthRequest } from '../request.js';
import { includeAliases, type Login, RADIUS_EVENTS, radiusAuthenticator } from './radius-authenticator.js';

const NAME = 'RadAuth';
const radius = radiusSection(NAME, 'auth');
const settings = defineSettings(NAME, { includeAliases });

/** A Cisco Access Token is a CHAP response, with the time as its challenge. */
function chapLogin(request: AuthRequest, context: AuthContext): Login | AuthResult {
  const cat = checkedCat(request, context);
  if ('status' in cat) return cat;
  const attributes = new AttributeList()
    .text(Type.userName, cat.user)
    .bytes(Type.chapPassword, Buffer.concat([Buffer.from([cat.random]), cat.challenge]))
    .integer(Type.chapChallenge, cat.timeStamp);
  return { attributes, accept: cat.accept };
}

export const radAuth: AuthModule = {
  name: NAME,
  events: RADIUS_EVENTS,
  config: [radius, settings],
  require: radius.require,
  create(context) {
    const options = { ...context.config.get(radius), ...context.config.get(settings) };
    return { ...radiusAuthenticator((request) => chapLogin(request, context), options, context), mechanisms: ['CAT'] };
  },
};
