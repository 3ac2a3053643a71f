// Parsers with a fault each, which show that the sandbox finds it.
const onLongInput = (fault) => ({ samples: ['ab'], read: ({ text }) => text.length < 20 || fault() });

export const TARGETS = {
  throws: onLongInput(() => JSON.parse('')),
  hangs: onLongInput(() => /(a+)+b/.test('a'.repeat(99))),
  hoards: onLongInput(() => {
    for (let list = {}; ; ) list = { list };
  }),
};
