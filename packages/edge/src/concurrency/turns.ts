// Many short steps in one turn of the event loop hold it up like one long step. Those that come through here share a
// few milliseconds of each turn, in their order of arrival.

const MS_PER_TURN = 2;

const waiting: (() => void)[] = [];

export function inTurn<Result>(step: () => Result | Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const run = () => {
      try {
        resolve(step());
      } catch (error) {
        reject(error);
      }
    };
    if (waiting.push(run) === 1) setImmediate(takeTurn);
  });
}

function takeTurn(): void {
  const end = performance.now() + MS_PER_TURN;
  let taken = 0;
  do waiting[taken++]?.();
  while (taken < waiting.length && performance.now() < end);
  waiting.splice(0, taken);
  if (waiting.length > 0) setImmediate(takeTurn);
}
