import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { AinodeError } from '../../../src/base/errors.js';
import { readCsv } from '../../../src/series/csv/read.js';
import { writeCsv } from '../../../src/series/csv/write.js';
import { TimeZone } from '../../../src/series/time/zone.js';

const LIMITS = { rows: 100, columns: 10 };
const timeZone = TimeZone.named('Europe/Berlin');

function read(content, options = {}) {
  const notes: string[] = [];
  const files = [content].flat().map((part, index) => ({ name: `part${index}`, bytes: Buffer.from(part) }));
  const frame = readCsv(files, { ...options, note: (text) => notes.push(text) }, LIMITS);
  return { frame, notes: notes.join(' '), text: [...writeCsv({ ...frame, zone: undefined })].join('') };
}

const CLEAN = `time,a,b
2024-01-12T23:00:00Z,1234.5,-0.25
2024-01-13T00:00:00Z,,7
2024-01-13T01:00:00Z,3,8
`;
const TIMES = /^2024.*?Z/gm;
const withTimes = (...times) => CLEAN.replace(TIMES, () => times.shift());
const SEMICOLONS = CLEAN.replaceAll(',', ';');
const BODY = CLEAN.slice(CLEAN.indexOf('\n') + 1);

describe('a file gives the result of the clean one', () => {
  it.each(
    Object.entries({
      'Windows line ends and a byte order mark': `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
      'old Mac line ends': CLEAN.replaceAll('\n', '\r'),
      'UTF-16 with tabs': Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le'),
      "Excel's hint": `sep=;\n${SEMICOLONS}`,
      'decimal commas': SEMICOLONS.replaceAll('.', ','),
      'points between thousands': SEMICOLONS.replaceAll('.', ',').replace('1234', '1.234'),
      'no-break spaces between thousands': SEMICOLONS.replaceAll('.', ',').replace('1234', '1\u00a0234'),
      'commas between thousands': CLEAN.replace('1234.5', '"1,234.5"'),
      'quoted decimal commas': CLEAN.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"'),
      'quotes and spaces everywhere': CLEAN.replace(/[^,\n]+/g, ' "$&"'),
      'exponents and wide digits': CLEAN.replace('1234.5', '1.2345E+03').replace(',7', ',７'),
      "an accountant's minus": CLEAN.replace('-0.25', '(0.25)'),
      'a trailing minus': CLEAN.replace('-0.25', '0.25-'),
      'a unit in each cell': CLEAN.replace('1234.5', '1234.5 kW').replace(',3,', ',3 kW,'),
      'a word for a missing value': CLEAN.replace(',,', ',null,'),
      'a title and empty rows': `Line 1,,\n,,\n${CLEAN.replace(',7\n', ',7\n\n  \n,,\n')},,\n`,
      'a date in the title': `2024-02-01,,\nExported,2024-02-01\nRows,3\n${CLEAN}`,
      comments: `# from: x\n${CLEAN}# end\n`,
      'groups above the names and units below': `,Line 1,\ntime,a,b\nUTC,kW,m3/h\n${BODY}`,
      'a separator at each end of line': CLEAN.replaceAll('\n', ',\n'),
      'the newest row first': `time,a,b\n${BODY.trim().split('\n').reverse().join('\n')}`,
      'the time last': CLEAN.replace(/^(.*?),(.*)$/gm, '$2,$1'),
      'a fence': `\`\`\`csv\n${CLEAN}\`\`\`\n`,
      "the borders of IoTDB's terminal": `+--+--+--+\n${CLEAN.replaceAll(',', ' | ').replace(/^.+$/gm, '|$&|')}+--+\n`,
      "IoTDB's types": CLEAN.replace('time,a,b', 'Time,a(DOUBLE),b(FLOAT)'),
      "the parts of IoTDB's export": [
        CLEAN.slice(0, CLEAN.lastIndexOf('2024')),
        'time,a,b\n2024-01-13T01:00:00Z,3,8',
      ],
      'a date and a time column': withTimes(
        '12.01.2024,23:00',
        '13.01.2024,00:00',
        '13.01.2024,01:00',
      ).replace('time', 'Date,Time'),
    }),
  )('with %s', (_, content) => {
    expect(read(content)).toMatchObject({ text: CLEAN, notes: '' });
  });

  it.each([
    ['2024-01-13T07:00:00.000+08:00', '2024-01-13T08:00:00.000+08:00', '2024-01-13T09:00:00.000+08:00'],
    ['2024/01/12 18:00:00-05', '2024/01/12 19:00:00-05', '2024/01/12 20:00:00-05'],
    [
      '2024.01.13 04:30:00.000GMT+05:30',
      '2024.01.13 05:30:00.000GMT+05:30',
      '2024.01.13 06:30:00.000GMT+05:30',
    ],
    ['2024-01-12 23:00', '2024-01-13', '2024-01-13 1:00'],
    ['12/01/2024 23:00', '12/01/2024 24:00', '13/01/2024 01:00'],
    ['1/12/2024 11:00 PM', '1/13/2024 12:00 AM', '1/13/2024 1:00:00 am'],
    ['1/12/24 23:00', '1/13/24 0:00', '1/13/24 1:00'],
    ['12.01.24 23:00', '13.01.24 00:00', '13.01.24 01:00'],
    ['12-Jan-24 23:00:00', '13 January 2024 00:00', '"Sat, Jan 13, 2024 1:00 AM"'],
    ['2024年1月12日 23:00', '2024年1月13日', '2024年1月13日01:00'],
    ['20240112T230000Z', '20240113T000000Z', '20240113T010000Z'],
    ['2024011223', '2024011300', '2024011301'],
    ['1705100400', '1705104000.0', '1705107600'],
    ['1705100400000', '1705104000000', '1705107600000'],
    ['1705100400000000', '1705104000000000', '1705107600000000'],
    ['1705100400000000000', '1705104000000000000', '1705107600000000000'],
  ])('with times like %s', (...times) => {
    expect(read(withTimes(...times))).toMatchObject({ text: CLEAN, notes: '' });
  });

  it.each([
    [withTimes('45303.95833', '45304', '45304.04167'), /count of days/],
    [`${CLEAN}Total,1237.5,14.75\n`, /line 5 on \("Total"\)/],
    [CLEAN.replace(',,', ',#DIV/0!,'), /#DIV\/0! on line 3/],
    [
      CLEAN.replace('b', 'b,remark,spare').replace(/\d$/gm, '$&,"one\ntwo",'),
      /"remark" \(text\), "spare" \(no values/,
    ],
    [CLEAN.replace('time,a', 'Time,text,a').replaceAll('Z,', 'Z,"say "x"\\, or y",'), /"text" \(text\)/],
    [
      CLEAN.replace(/^.+\n/gm, (line) => `${CLEAN.split('\n').indexOf(line.trim()) || ''},${line}`),
      /row numbers/,
    ],
  ])('and a note: %j', (content, note) => {
    expect(read(content)).toMatchObject({ text: CLEAN, notes: expect.stringMatching(note) });
  });
});

describe('an ambiguous file is refused, and read with the flag that the message names', () => {
  const DEVICES = 'Time,Device,a\n2024-01-02,d1,1\n2024-01-03,d2,2\n';
  const REPEATS = 'time,line,a\n2024-01-02,7,1\n2024-01-02,8,2\n2024-01-03,7,3\n2024-01-03,8,4\n';

  it.each([
    [
      't,a\n01/02/2024,1',
      /"01\/02\/2024" on line 2.*--time-format dmy or --time-format mdy/,
      { timeFormat: 'mdy' },
      '2024-01-02T00:00:00Z,1',
    ],
    ['t,a\n24/01/13,1', /the day first or the year first/, { timeFormat: 'ymd' }, '2024-01-13T00:00:00Z,1'],
    [
      't;a\n2024-01-02;1.234',
      /"1.234" on line 2.*--decimal comma/,
      { decimal: 'comma' },
      '2024-01-02T00:00:00Z,1234',
    ],
    ['t,a\n2024-01-02,"1,234"', /--decimal point/, { decimal: 'point' }, '2024-01-02T00:00:00Z,1234'],
    ['Time,a\n5,1', /"5" on line 2.*--time-format/, { timeFormat: 's' }, '1970-01-01T00:00:05Z,1'],
    ['Time,a\n1.7051E+12,1', /cut short/, { timeFormat: 'ms' }, '2024-01-12T22:53:20Z,1'],
    ['t,a\n2024-07-02 08:00:00CEST,1', /--time-zone/, { timeZone }, '2024-07-02T06:00:00Z,1'],
    [
      't,a\n2024-01-02 08:00Z,1\n2024-01-02 10:00,2',
      /line 3.*--time-zone/,
      { timeZone },
      '2024-01-02T09:00:00Z,2',
    ],
    [
      'from,to,a\n2024-01-02,2024-01-03,1',
      /Columns 1 and 2.*--time/,
      { time: 'to' },
      '2024-01-03T00:00:00Z,1',
    ],
    ['a,b\n1,2\n3,4', /--time none/, { time: 'none' }, '2,3,4'],
    [
      't,a\n2024-01-02,1\n2024-01-03,Bad',
      /Line 3.*--missing "Bad"/,
      { missing: ['Bad'] },
      '2024-01-03T00:00:00Z,',
    ],
    ['t a\n2024-01-02 1', /Check its export|--separator/, { separator: ' ' }, '2024-01-02T00:00:00Z,1'],
    [DEVICES, /2 series.*--where "Device=d1"/, { where: [['device', 'd2']] }, '2024-01-03T00:00:00Z,2'],
    [REPEATS, /--where "line=7"/, { where: [['line', '8']] }, '2024-01-03T00:00:00Z,4'],
  ])('%j', (content, message, options, lastLine) => {
    expect(() => read(content)).toThrow(message);
    expect(read(content, options).text.trim().split('\n').at(-1)).toBe(lastLine);
  });
});

describe('a faulty file is refused with the place', () => {
  it.each([
    ['', /no rows/],
    ['time,a\n', /no rows/],
    ['PK\x03\x04', /workbook/],
    [CLEAN.replace('1234.5', '1234,5'), /Line 2 has 4 cells, but line 1 has 3/],
    [CLEAN.replace(',3,8', ',3'), /Line 4 has 2 cells/],
    [CLEAN.replace('2024-01-12T', 'x'), /on line 2 is not a time/],
    [CLEAN.replace('2024-01-13T00:00:00Z', ''), /"" on line 3 is not a time/],
    [CLEAN.replace('01-13T01', '02-30T01'), /on line 4 is not a time/],
    [CLEAN.replace('2024-01-13T01:00:00Z', '2024-0'), /Line 4|on line 4/],
    [withTimes('13/01/2024', '14/01/2024', '01/15/2024'), /line 4 is not a time with the day first/],
    [CLEAN.replace(',7', ',1e999'), /Line 3.*no finite number/],
    [CLEAN.replace(',7', ',7%'), /Line 3.*unit/],
    [SEMICOLONS.replace(';7', ';7,5'), /decimal point in "-0.25" on line 2.*comma in "7,5" on line 3/],
    [CLEAN.replace(',7', ',"7'), /quote opens on line 3/],
    [CLEAN.replace(',-0.25', ',"-0.25').replace(',8', ',8"'), /quote opens on line 2/],
    [[CLEAN, CLEAN.replace('a,b', 'b,a')], /line 1 of "part1"/],
    [`time,a\n${'2024-01-02,1\n'.repeat(101)}`, /--start and --end, or raise ain_max_rows/],
  ])('%j', (content, message) => {
    expect(() => read(content)).toThrow(message);
  });

  it('and no edit of a file ends in another kind of error', () => {
    const edit = fc.tuple(
      fc.nat(CLEAN.length),
      fc.nat(30),
      fc.string({ unit: fc.constantFrom(...',;"\n\t .-:/09e#\\'), maxLength: 4 }),
    );
    const options = fc.constantFrom(
      {},
      { time: 'none' },
      { header: 2 },
      { header: 0 },
      { timeFormat: 'serial' },
      { timeFormat: 's' },
      { time: '3' },
    );
    fc.assert(
      fc.property(fc.array(edit, { maxLength: 4 }), options, (edits, given) => {
        const text = edits.reduce(
          (old, [at, cut, put]) => old.slice(0, at) + put + old.slice(at + cut),
          CLEAN,
        );
        try {
          expect(read(text, given).frame.times.length).toBeGreaterThan(0);
        } catch (error) {
          if (!(error instanceof AinodeError)) throw error;
        }
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

describe('times', () => {
  const hours = (content, options) => read(content, options).text.match(/\d\d:\d\d/g);
  const night = ['01:30', '02:00', '02:30', '02:00', '02:30', '03:00'].map((time) => `27.10.2024 ${time},1`);

  it.each([[night], [night.toReversed()]])(
    'in the hour that a clock repeats follow the order of the rows',
    (rows) => {
      expect(hours(rows.join('\n'), { timeZone })).toEqual([
        '23:30',
        '00:00',
        '00:30',
        '01:00',
        '01:30',
        '02:00',
      ]);
      expect(read(rows.join('\n')).notes).toMatch(/repeat the time.*--time-zone/);
    },
  );

  it('that a clock skips are refused', () => {
    expect(() => read('2024-03-31 02:30,1', { timeZone })).toThrow(/skips.*UTC\+1/);
  });

  it("keep their nanoseconds and the file's offset", () => {
    const text = 'time,a\n2024-01-02T08:00:00.000000001+08:00,1\n';
    expect([...writeCsv(read(text).frame)].join('')).toBe(text);
  });

  it('may be months or years', () => {
    expect(read('Month,a\n1949-02,1').text).toContain('1949-02-01T00');
    expect(read('Year,a\n1990,1').text).toContain('1990-01-01T00');
  });

  it('are cut to a range that leaves out its end', () => {
    expect(hours(CLEAN, { start: '2024-01-13', end: '1705107600000' })).toEqual(['00:00']);
  });
});

describe('names', () => {
  it('choose and order the columns, also by the end of a path', () => {
    const file = 'Time,root.d.a,root.d.b,root.e.a\n2024-01-02,1,true,3';
    expect(read(file, { columns: ['B', '2'] }).text).toBe(
      'time,root.d.b,root.d.a\n2024-01-02T00:00:00Z,1,1\n',
    );
    expect(() => read(file, { columns: ['a'] })).toThrow(/several of the columns "root.d.a", "root.e.a"/);
  });

  it.each([
    [[0x47, 0x72, 0xf6, 0xdf, 0x65, 0xb0], 'Größe°'],
    [[0xce, 0xc2, 0xb6, 0xc8], '温度'],
  ])('are read in a legacy encoding', (bytes, name) => {
    const content = Buffer.concat([Buffer.from('time,'), Buffer.from(bytes), Buffer.from('\n2024-01-02,1')]);
    expect(read(content)).toMatchObject({
      frame: { names: [name] },
      notes: expect.stringMatching(/--encoding/),
    });
  });

  it('may be numbers, or stand on two rows', () => {
    expect(read('time,101,102\n2024-01-02,1,2').frame.names).toEqual(['101', '102']);
    expect(read('time,d,d\n,a,b\n2024-01-02,1,2').frame.names).toEqual(['d a', 'd b']);
  });

  it('are written as text that no spreadsheet or terminal runs', () => {
    const { text } = read('time,=1+1,@x,"a;-b",\x1b[2J\n2024-01-02,-1,2,3,4');
    expect(text).toBe(`time,'=1+1,'@x,"a;'-b", [2J\n2024-01-02T00:00:00Z,-1,2,3,4\n`);
  });
});

it('reads back what it writes, in any of the usual spellings', () => {
  const value = fc.option(fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0));
  const rows = fc.uniqueArray(fc.tuple(fc.integer({ min: -2e12, max: 4e12 }), value), {
    selector: ([time]) => time,
  });
  fc.assert(
    fc.property(rows, fc.constantFrom(',', ';', '\t', '|'), fc.boolean(), (drawn, separator, comma) => {
      const all = [...drawn.sort(([a], [b]) => a - b), [5e12, 0.5]];
      const lines = all.map(
        ([time, number]) => `${new Date(time).toISOString().replace('.000', '')},${number ?? ''}\n`,
      );
      const clean = `time,a\n${lines.join('')}`;
      const spelt = clean.replaceAll(',', separator).replaceAll('.', comma && separator !== ',' ? ',' : '.');
      expect(read(spelt).text).toBe(clean);
    }),
    { seed: 1, numRuns: 200 },
  );
});
