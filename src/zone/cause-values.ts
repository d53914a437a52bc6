import { expected, splitList, type ValueType, withoutRemark } from '../config/values.js';

const MAX_CAUSE = 127;

export const causeMap: ValueType<ReadonlyMap<number, number>> = {
  name: 'list of CAUSE:=CAUSE',
  joinRepeatsWith: ',',
  parse: (text) =>
    new Map(
      splitList(text.replace(/\s+(#|;\s|\/\/).*$/, '')).map((item) => {
        const [, from = MAX_CAUSE + 1, to = MAX_CAUSE + 1] = (/^(\d+)\s*:=\s*(\d+)$/.exec(item) ?? []).map(Number);
        return Math.max(from, to) <= MAX_CAUSE ? [from, to] : expected('CAUSE:=CAUSE, each from 0 to 127', item);
      }),
    ),
};

export const causeSet: ValueType<ReadonlySet<number>> = {
  name: 'list of causes and FIRST-LAST',
  joinRepeatsWith: ',',
  parse: (text) =>
    new Set(
      splitList(withoutRemark(text.replace(/;(?=\d)/g, ',')), /,|(?<=\d)\s+(?=\d)/).flatMap((item) => {
        const [, first = '', last = first] = /^(\d+)(?:\s*[-–]\s*(\d+))?$/.exec(item) ?? [];
        const count = Number(last) - Number(first) + 1;
        if (first === '' || count < 1 || Number(last) > MAX_CAUSE)
          expected('a cause or a range of them, from 0 to 127', item);
        return Array.from({ length: count }, (_, index) => Number(first) + index);
      }),
    ),
};
