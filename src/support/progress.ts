/** Is told what a long command is doing now. */
export type Progress = (activity: string) => void;

export const silent: Progress = () => undefined;
