/** The bundler imports a text file as its text. */
declare module "*.txt" {
  const text: string;
  export default text;
}
