import { dataOf, NAT_TRAVERSAL, vendorData } from '../../peers/vendor-data.js';
import { addFeature, Feature, feature, featureSetOf } from '../../protocol/h460.js';
import { natSettings } from '../../zone/nat.js';
import { asksForH46018 } from '../place.js';
import type { RasFeature } from './index.js';

/** H.460.18. */
export const signallingTraversal: RasFeature = {
  discovered({ request, confirm }, context) {
    if (asksForH46018(request, context)) addFeature(featureSetOf(confirm), feature(Feature.signallingTraversal));
  },
  registered({ confirm }, { nat }) {
    if (nat?.method === 'h46018') addFeature(featureSetOf(confirm), feature(Feature.signallingTraversal));
  },
};

/** GnuGk's own method: "NAT=" asks for the connection. */
export const keepAliveSocket: RasFeature = {
  registered({ request, confirm, exchange }, { nat }, { config }) {
    const tell = (text: string) => {
      confirm.nonStandardData = vendorData(NAT_TRAVERSAL, Buffer.from(text));
    };
    if (request.keepAlive) return;
    if (nat?.method === 'socket') tell(`NAT=${exchange.from.ip}`);
    else if (!nat && dataOf(request.nonStandardData, NAT_TRAVERSAL) && config.get(natSettings).accepted) tell('NoNAT');
  },
};
