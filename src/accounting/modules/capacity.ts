import { authRules } from '../../auth/registry.js';
import type { AcctModule } from '../module.js';

const NAME = 'CapacityControl';

/** GnuGk counts calls here. We count them in the authentication module, which holds each call's place until it ends. */
export const capacityAcct: AcctModule = {
  name: NAME,
  events: ['start', 'stop'],
  config: [],
  keepsNothing: true,
  async require(reader, rule) {
    if (!(await reader.get(authRules)).rules.some(({ module }) => module.name === NAME))
      reader.diagnostics.add(
        'warning',
        rule,
        `${NAME} counts and limits no calls unless [Gatekeeper::Auth] has it too`,
      );
  },
  create: () => ({ log: () => 'ok' }),
};
