export interface LoggingSettings {
  targetBucket?: string;
}
