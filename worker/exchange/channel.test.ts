import { expect, test } from 'vitest';
import { Batch } from '../../shared/batch/batch.js';
import { FINAL_WATERMARK } from '../../shared/time/watermark.js';
import { InputGate } from './input-gate.js';
import { OutputChannel } from './output-channel.js';

function connect(count, credits, sideOf = () => ({ side: 0, isTimed: true })) {
  const outputs = Array.from(
    { length: count },
    (_, input) => new OutputChannel(credits, (element) => gate.receive(input, element)),
  );
  const gate = new InputGate(
    outputs.map((output, i) => ({
      from: `source/${i}`,
      ...sideOf(i),
      giveCredit: (credit) => output.onCredit(credit),
    })),
    credits,
  );
  const takeAll = () => {
    const taken = [];
    for (let next; (next = gate.take());)
      taken.push(...next.elements.map((element) => element.objects?.[0] ?? element.lastWatermark ?? element));
    return taken;
  };
  return { gate, outputs, takeAll };
}

const record = (name) => Batch.ofRecords([name]);

test('with one credit, a sender waits until its element is taken, and holds no other channel up', async () => {
  const { outputs, takeAll } = connect(2, 1);
  for (const name of ['a', 'b', 'c']) outputs[0].send(record(name));
  outputs[1].send(record('x'));
  const drained = outputs[0].drained();
  expect([drained, outputs[1].drained()]).toEqual([expect.any(Promise), undefined]);
  expect(takeAll()).toEqual(['x', 'a', 'b', 'c']);
  await drained;
});

test('nothing that follows a barrier comes out before it', () => {
  const { outputs, takeAll } = connect(2, 8);
  for (const element of [record('a'), { barrier: 1 }, record('after')]) outputs[0].send(element);
  outputs[1].send(record('b'));
  expect(takeAll().sort()).toEqual(['a', 'b']);
  outputs[1].send({ barrier: 1 });
  expect(takeAll()).toEqual([{ barrier: 1 }, 'after']);
});

test('a sender that was idle knows that it holds the receiver back only once it has caught up', () => {
  const { outputs, takeAll } = connect(2, 32);
  const [sender, other] = outputs;
  expect(sender.holdsReceiverBack).toBe(true);
  other.send(Batch.ofWatermark(20));
  for (const element of [Batch.ofWatermark(5), { idle: true }, { idle: false }]) sender.send(element);
  expect([takeAll(), sender.holdsReceiverBack]).toEqual([[5, 20], false]);
  sender.send(Batch.ofWatermark(20));
  expect([takeAll(), sender.holdsReceiverBack]).toEqual([[], true]);
});

test('each element comes with its side, and an untimed side holds back nothing but the end', () => {
  const { gate, outputs, takeAll } = connect(2, 8, (side) => ({ side, isTimed: side === 0 }));
  const [stream, table] = outputs;
  table.send(record('row'));
  expect(gate.take().side).toBe(1);
  for (const element of [Batch.ofWatermark(100), { idle: true }, { idle: false }]) table.send(element);
  stream.send(Batch.ofWatermark(5));
  expect(takeAll()).toEqual([5]);
  stream.send(Batch.ofWatermark(FINAL_WATERMARK));
  expect(takeAll()).not.toContain(FINAL_WATERMARK);
  table.send(Batch.ofWatermark(FINAL_WATERMARK));
  expect(takeAll()).toEqual([FINAL_WATERMARK]);
});
