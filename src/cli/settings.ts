import type { SettingInfo } from '../config/config.js';
import { CONFIG_PARTS } from '../daemon/config-parts.js';

export function settingsBySection(): Map<string, SettingInfo[]> {
  const sections = new Map<string, SettingInfo[]>();
  for (const info of CONFIG_PARTS.flatMap((part) => part.settings))
    sections.set(info.section, [...(sections.get(info.section) ?? []), info]);
  return sections;
}

export function listSettings(asJson: boolean): number {
  const sections = settingsBySection();
  if (asJson) {
    const all = [...sections.values()].flat();
    console.log(
      JSON.stringify(
        all.map(({ section, key, default: fallback, description }) => ({
          section,
          key,
          default: fallback,
          description,
        })),
        null,
        2,
      ),
    );
    return 0;
  }
  for (const [section, infos] of sections) {
    console.log(
      `[${section}]\n${infos.map((info) => `${info.key}=${info.default}\n    ${info.description} (${info.type})\n`).join('')}`,
    );
  }
  return 0;
}
