/** A survey that is kept open, so that it can be asked without waiting. */
export interface OpenSurvey {
  ask<T>(query: object): T;
  close(): Promise<void>;
}
