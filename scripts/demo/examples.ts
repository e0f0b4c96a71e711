import { COLOURS, type Layer, type Plot } from '../../src/report/plot.js';
import { AIRLINE, type Device, ETTH, LINE, PUMP, TRUE_FLOW, VOLTAGE } from './data.js';

export interface Example {
  title: string;
  explanation: string;
  statements: string[];
  /** In their place from 2.0.8, where `call inference` has one column and no windows. Empty if nothing can. */
  from208?: string[];
  /** Gets the result columns of each statement that has a result. */
  plot(results: number[][][]): Plot;
}

/** The four examples of IoTDB's manual. The last names its device, as root.** would match the others too. */
export const MANUAL = {
  dlinear:
    'call inference(dlinear, "select s0,s1,s2,s3,s4,s5,s6 from root.eg.etth", generateTime=True, window=head(96))',
  stl: 'call inference(_STLForecaster, "select s0,s1,s2 from root.eg.voltage", generateTime=True, window=head(96), predict_length=48)',
  stray: 'call inference(_Stray, "select s0 from root.eg.airline", generateTime=True, k=2)',
  windows:
    'call inference(anomaly_example, "select s0,s1 from root.eg.pump", generateTime=True, window=count(24,24))',
};

const hourly = (...layers: Layer[]): Plot => ({ kind: 'series', unit: 'hours', layers });
const line = (label: string, values: number[]): Layer => ({
  kind: 'line',
  label,
  colour: COLOURS.input,
  values,
});

const dotsWhere = (
  label: string,
  values: number[],
  keep: (row: number) => boolean,
  colour: string,
): Layer => ({
  kind: 'dots',
  label,
  colour,
  values: values.map((value, row) => (keep(row) ? value : NaN)),
});

const flagged = (name: string, values: number[], flags: number[]): Layer[] => [
  line(name, values),
  dotsWhere('flagged', values, (row) => flags[row] === 1, COLOURS.alert),
];

/** Each series up to `start`, what really followed, and its forecast. */
const forecastLayers = (series: number[][], forecasts: number[][], start: number): Layer[] =>
  series
    .slice(0, forecasts.length)
    .flatMap((values, index): Layer[] => [
      line('input', values.slice(0, start)),
      {
        kind: 'line',
        label: 'what followed',
        colour: COLOURS.truth,
        start: start - 1,
        values: values.slice(start - 1),
      },
      { kind: 'line', label: 'forecast', colour: COLOURS.result, start, values: forecasts[index] },
    ])
    .map((layer, index) => (index < 3 ? layer : { ...layer, label: undefined }));

const allSeries = (device: Device): number[][] => Object.values(device.series);

const CONTENDERS = {
  'repeat the last value': 'predict_length=24',
  'repeat yesterday': 'predict_length=24, sp=24',
  auto_forecaster: 'predict_length=24, run=auto_forecaster',
};

const create = (id: string, folder = id): string =>
  `create model ${id} using uri 'file://./models/${folder}'`;

/** The tree dialect's forecast() of hourly series. */
const forecastOf = (series: string, model: string, length: number, options: string): string =>
  `forecast(${series}, 'MODEL_ID'='${model}', 'OUTPUT_LENGTH'='${length}', 'OUTPUT_INTERVAL'='3600000', 'MODEL_OPTIONS'='${options}')`;

const stlOfVoltages = (sp: number): string => {
  const forecasts = Object.keys(VOLTAGE.series).map(
    (name) => `${forecastOf(name, 'stl_forecaster', 48, `sp=${sp}`)} as ${name}`,
  );
  return `select ${forecasts.join(', ')} from root.eg.voltage where time < 2024-01-05`;
};

const INTERVAL_PARTS = ['expected', 'lower_bound', 'upper_bound'].map(
  (name, index) => `${forecastOf('power', 'forecast_interval', 24, `result_column=${index + 1}`)} as ${name}`,
);

export const EXAMPLES: Example[] = [
  {
    title: 'Forecast with your own PyTorch model',
    explanation: 'A DLinear saved as model.pt predicts two days of seven transformer loads from four.',
    statements: [create('dlinear', 'dlinear_example'), MANUAL.dlinear],
    from208: [
      create('dlinear', 'dlinear_example'),
      `select ${forecastOf('s0,s1,s2,s3,s4,s5,s6', 'dlinear', 48, 'result_column=1')} as s0 from root.eg.etth where time < 2024-01-05`,
    ],
    plot: ([forecasts]) => hourly(...forecastLayers(allSeries(ETTH), forecasts, 96)),
  },
  {
    title: 'Forecast with a built-in model',
    explanation:
      "The manual's call leaves the season at its default of two rows. With sp=24, STL follows the daily cycle of the three voltages.",
    statements: [MANUAL.stl, MANUAL.stl.replace(/\)$/, ', sp=24)')],
    from208: [stlOfVoltages(2), stlOfVoltages(24)],
    plot: ([withDefaults, daily]) =>
      hourly(
        ...forecastLayers(allSeries(VOLTAGE), daily, 96),
        ...withDefaults.map((values, index): Layer => {
          const label = index === 0 ? 'forecast without sp=24' : undefined;
          return { kind: 'dashes', label, colour: COLOURS.cycle[1], start: 96, values };
        }),
      ),
  },
  {
    title: 'Find outlying values',
    explanation: 'STRAY labels each of 144 months. Two of them were entered twice over.',
    statements: [MANUAL.stray],
    plot: ([[flags]]) => ({
      kind: 'series',
      unit: 'months',
      layers: flagged('passengers', AIRLINE.series.s0, flags),
    }),
  },
  {
    title: 'Run your own ONNX model on each window',
    explanation:
      'The model gives one label for each day of a pump: 1 if a value is far from the mean of its day.',
    statements: [create('anomaly_example'), MANUAL.windows],
    from208: [],
    plot: ([[labels]]) =>
      hourly(
        line('pressure', PUMP.series.s0),
        { ...line('current', PUMP.series.s1), colour: COLOURS.result },
        ...labels.flatMap((label, day): Layer[] =>
          label
            ? [
                {
                  kind: 'shade',
                  label: 'flagged day',
                  colour: COLOURS.alert,
                  start: 24 * day,
                  end: 24 * day + 24,
                },
              ]
            : [],
        ),
      ),
  },
  {
    title: 'Forecast with no tuning',
    explanation: 'auto_forecaster finds the seasons and chooses its models by itself.',
    statements: [
      'call inference(_NaiveForecaster, "select power from root.plant.line1", window=head(288), run=auto_forecaster, predict_length=72)',
    ],
    plot: ([forecasts]) => hourly(...forecastLayers([LINE.series.power], forecasts, 288)),
  },
  {
    title: 'Forecast with an interval',
    explanation:
      'A preset is a model folder without weights. This one gives the forecast and its 95% interval.',
    statements: [
      create('forecast_interval'),
      'call inference(forecast_interval, "select power from root.plant.line1", window=head(336))',
    ],
    from208: [
      create('forecast_interval'),
      `select ${INTERVAL_PARTS.join(', ')} from root.plant.line1 where time < 2024-01-15`,
    ],
    plot: ([[forecast, lower, upper]]) => ({
      kind: 'series',
      unit: 'hours, from the last three days of the input',
      layers: [
        ...forecastLayers([LINE.series.power.slice(264)], [forecast], 72),
        { kind: 'band', label: '95% interval', colour: COLOURS.result, start: 72, values: lower, upper },
      ],
    }),
  },
  {
    title: 'Compare forecasters',
    explanation:
      'evaluate returns the error of a rolling back-test, here the mean absolute error. Less is better.',
    statements: Object.values(CONTENDERS).map(
      (choice) =>
        `call inference(_NaiveForecaster, "select power from root.plant.line1", ${choice}, evaluate=mae)`,
    ),
    plot: (results) => ({
      kind: 'bars',
      bars: Object.keys(CONTENDERS).map((label, index) => ({ label, value: results[index][0][0] })),
    }),
  },
  {
    title: 'Detect anomalies',
    explanation: 'anomaly_detector flags what is unusual for the time of day, even inside the normal range.',
    statements: ['call inference(_Stray, "select temperature from root.plant.line1", run=anomaly_detector)'],
    plot: ([[flags]]) => hourly(...flagged('temperature', LINE.series.temperature, flags)),
  },
  {
    title: 'Fill gaps',
    explanation: 'The query marks the missing rows with -9999, and imputer fills them from season and trend.',
    statements: [
      'call inference(_NaiveForecaster, "select avg(flow) from root.plant.line1 group by ([2024-01-01, 2024-01-16), 1h) fill(-9999)", run=imputer, missing=-9999)',
    ],
    plot: ([[filled]]) =>
      hourly(
        { kind: 'line', label: 'what was lost', colour: COLOURS.truth, values: TRUE_FLOW },
        line('flow', LINE.series.flow),
        dotsWhere('filled', filled, (row) => Number.isNaN(LINE.series.flow[row]), COLOURS.result),
      ),
  },
  {
    title: 'Find change points',
    explanation: 'change_detector numbers the stretches between changes of level, trend or variance.',
    statements: ['call inference(_Stray, "select vibration from root.plant.line1", run=change_detector)'],
    plot: ([[segments]]) =>
      hourly(
        ...[...new Set(segments)].map((segment, index): Layer => {
          const start = segments.indexOf(segment);
          const end = segments.lastIndexOf(segment) + 1;
          const colour = COLOURS.cycle[index % COLOURS.cycle.length];
          return { kind: 'shade', label: `segment ${segment}`, colour, start, end };
        }),
        line('vibration', LINE.series.vibration),
      ),
  },
];
